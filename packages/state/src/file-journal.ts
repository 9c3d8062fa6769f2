import { existsSync } from 'node:fs';
import { open, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { deriveId, plural, STATE_DAMAGED } from '@sysranger/protocol';
import type { Change, Journal } from './ledger.ts';
import { SpareFiles } from './spare-files.ts';
import {
  isMissing,
  noteWritten,
  refuseNewerFormat,
  reportWriteError,
  type StateFileOptions,
  setAside,
} from './state-files.ts';

// The file has a header line, then one line for each commit (a checksum, a space, the changes as JSON), then zero
// bytes. The zeros reserve disk space, so that commits go on after the disk has filled. At least one zero is always
// left, so a file that does not end in one has been cut short. An empty file beside it, NAME.used, says that there was
// such a file.

const VERSION = 1;
const HEADER = `sysranger ledger ${VERSION}\n`;
const RESERVE_BYTES = 256 * 1024;
/** A rewrite spreads the rows over many lines, so that one damaged line loses few of them. */
const ROWS_PER_LINE = 16;
const EFFECT = 'Some notices and repairs may come again, or be missing.';

function toLine(changes: Change[]): string {
  const json = JSON.stringify(changes);
  return `${deriveId(json).slice(0, 8)} ${json}\n`;
}

function fromLine(line: string): Change[] | undefined {
  const json = line.slice(9);
  return line.slice(0, 8) === deriveId(json).slice(0, 8) ? JSON.parse(json) : undefined;
}

export class FileJournal implements Journal {
  stored: Change[] = [];
  /** The byte range that is reserved for further lines. Undefined if the file must be rewritten first. */
  private reserved?: { from: number; to: number };
  private readonly spare: SpareFiles;
  private readonly usedMark: string;

  private constructor(
    private readonly path: string,
    private readonly options: StateFileOptions,
  ) {
    this.spare = new SpareFiles({ folder: dirname(path), prefix: `${basename(path)}.spare-`, count: 1, padding: '\0' });
    this.usedMark = `${path}.used`;
  }

  static async open(path: string, options: StateFileOptions): Promise<FileJournal> {
    const journal = new FileJournal(path, options);
    const wasUsed = existsSync(journal.usedMark);
    const bytes = await readFile(path).catch((error) => (isMissing(error) ? undefined : Promise.reject(error)));
    if (bytes) await journal.load(bytes, wasUsed);
    else if (wasUsed)
      options.reportTrouble(STATE_DAMAGED.topicFor(`${path} ${Date.now()}`), `${path} is missing. ${EFFECT}`);
    // Rewrite the file now, to reserve its space before the disk can fill.
    if (!journal.reserved) await journal.append([], () => journal.stored);
    else if (!options.readOnly) journal.spare.refill(journal.reserved.to);
    // The mark may fail to be written, as the ledger may. It is then written at a later start.
    if (journal.reserved && !wasUsed && !options.readOnly)
      await writeFile(journal.usedMark, '', { mode: 0o600 }).catch(() => {});
    return journal;
  }

  /** Reports a write error and does not throw, since a monitor that stopped on a full disk could not warn of it. */
  async append(changes: Change[], everything: () => Change[]): Promise<void> {
    if (this.options.readOnly) return;
    const line = Buffer.from(toLine(changes));
    const { reserved } = this;
    this.reserved = undefined;
    try {
      if (reserved && reserved.from + line.length < reserved.to) {
        await this.writeAt(reserved.from, line);
        this.reserved = { from: reserved.from + line.length, to: reserved.to };
      } else await this.rewrite(everything());
    } catch (error) {
      reportWriteError(this, this.path, error, this.options);
    }
  }

  private async writeAt(position: number, line: Buffer): Promise<void> {
    const file = await open(this.path, 'r+');
    try {
      const { bytesWritten } = await file.write(line, 0, line.length, position);
      if (bytesWritten < line.length) throw new Error('the write was cut short');
      await file.datasync();
    } finally {
      await file.close();
    }
  }

  private async rewrite(rows: Change[]): Promise<void> {
    const lines = [HEADER];
    for (let i = 0; i < rows.length; i += ROWS_PER_LINE) lines.push(toLine(rows.slice(i, i + ROWS_PER_LINE)));
    const content = Buffer.from(lines.join(''));
    // A reserve as large as the content keeps the cost of rewriting in proportion to what is written.
    const { size, usedSpare } = await this.spare.replace(this.path, content, Math.max(RESERVE_BYTES, content.length));
    this.reserved = { from: content.length, to: size };
    if (!usedSpare) this.spare.refill(size);
    noteWritten(this, !usedSpare, this.options);
  }

  private async load(bytes: Buffer, wasUsed: boolean): Promise<void> {
    const end = bytes.lastIndexOf('\n') + 1;
    const [header, ...lines] = bytes.toString('utf8', 0, end).split('\n').slice(0, -1);
    refuseNewerFormat(this.path, Number(/^sysranger ledger (\d+)$/.exec(header ?? '')?.[1] ?? 0), VERSION);
    // A crash can store the end of the last commit without its beginning, where the reserve's zeros then remain.
    const isTorn = lines.at(-1)?.startsWith('\0') === true;
    if (isTorn) lines.pop();
    const commits = lines.map(fromLine);
    this.stored = commits.flatMap((changes) => changes ?? []);

    // What follows the last newline is the reserve, after any commit that a crash cut off before anyone relied on it.
    // An earlier release, which left no mark, could use up the whole reserve.
    const rest = bytes.subarray(end);
    const isCutShort = rest.length === 0 ? wasUsed || end === 0 : rest.at(-1) !== 0;
    const read = commits.filter((changes) => changes).length;
    if (isCutShort) {
      await setAside(this.path, `It was cut short after ${plural(read, 'record')}. ${EFFECT}`, this.options);
    } else if (read < commits.length || `${header}\n` !== HEADER) {
      await setAside(this.path, `${read} of its ${commits.length} records could be read. ${EFFECT}`, this.options);
    } else if (!isTorn && bytes.length >= RESERVE_BYTES && rest.length > 0 && rest.every((byte) => byte === 0)) {
      this.reserved = { from: end, to: bytes.length };
    }
  }
}
