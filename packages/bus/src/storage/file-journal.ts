import { open, readFile } from 'node:fs/promises';
import { deriveId } from '@sysranger/protocol';
import type { Change, Journal } from './ledger.ts';
import {
  isMissing,
  refuseNewerFormat,
  replaceFile,
  reportWriteError,
  type StateFileOptions,
  setAside,
} from './state-files.ts';

// The file has a header line, then one line for each commit (a checksum, a space, the changes as JSON), then zero
// bytes. The zeros reserve disk space, so that commits go on for a while after the disk has filled.

const VERSION = 1;
const HEADER = `sysranger ledger ${VERSION}\n`;
const RESERVE_BYTES = 256 * 1024;
/** A rewrite spreads the rows over many lines, so that one damaged line loses few of them. */
const ROWS_PER_LINE = 16;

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

  private constructor(
    private readonly path: string,
    private readonly options: StateFileOptions,
  ) {}

  static async open(path: string, options: StateFileOptions): Promise<FileJournal> {
    const journal = new FileJournal(path, options);
    const bytes = await readFile(path).catch((error) => (isMissing(error) ? undefined : Promise.reject(error)));
    if (bytes) await journal.load(bytes);
    // Rewrite the file now, to reserve its space before the disk can fill.
    if (!journal.reserved) await journal.append([], () => journal.stored);
    return journal;
  }

  /** Reports a write error and does not throw, since a monitor that stopped on a full disk could not warn of it. */
  async append(changes: Change[], everything: () => Change[]): Promise<void> {
    if (this.options.readOnly) return;
    const line = Buffer.from(toLine(changes));
    const { reserved } = this;
    this.reserved = undefined;
    try {
      if (reserved && reserved.from + line.length <= reserved.to) {
        await this.writeAt(reserved.from, line);
        this.reserved = { from: reserved.from + line.length, to: reserved.to };
      } else await this.rewrite(everything());
    } catch (error) {
      reportWriteError(this.path, error, this.options);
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
    const size = content.length + Math.max(RESERVE_BYTES, content.length);
    await replaceFile(this.path, Buffer.concat([content], size));
    this.reserved = { from: content.length, to: size };
  }

  private async load(bytes: Buffer): Promise<void> {
    const end = bytes.lastIndexOf('\n') + 1;
    const [header, ...lines] = bytes.toString('utf8', 0, end).split('\n').slice(0, -1);
    refuseNewerFormat(this.path, Number(/^sysranger ledger (\d+)$/.exec(header ?? '')?.[1] ?? 0), VERSION);
    const commits = lines.map(fromLine);
    this.stored = commits.flatMap((changes) => changes ?? []);

    // What follows the last newline is the reserve, or a commit that a crash cut off before anyone relied on it.
    const damaged = commits.filter((changes) => !changes).length;
    if (damaged > 0 || `${header}\n` !== HEADER) {
      const loss = `${commits.length - damaged} of its ${commits.length} records could be read. Some notices may come again, or be missing.`;
      await setAside(this.path, loss, this.options);
    } else if (bytes.subarray(end).every((byte) => byte === 0)) this.reserved = { from: end, to: bytes.length };
  }
}
