import { statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { describeFileError } from '@sysranger/host';
import { InputError, type Recorded, replayTimeOf } from '@sysranger/protocol';
import { Bytes } from './bytes.ts';
import { MAGIC } from './container.ts';
import { readAvro } from './read-avro.ts';
import { readJsonLines } from './read-lines.ts';

const COMPRESSION_MAGIC = { gzip: '1f8b', zip: '504b0304', zstd: '28b52ffd', xz: 'fd377a58', bzip2: '425a68' };

/**
 * Reads several recordings as one stream, merged by time. Whether a file is Avro or .jsonl is detected from its
 * content. Only one block of each file is in memory at a time.
 */
export class Recordings {
  private readonly opened: Bytes[] = [];
  private size = 0;

  constructor(
    private readonly paths: readonly string[],
    private readonly warn: (text: string) => void,
    /** The collectors that the rules define. */
    private readonly customs: readonly string[] = [],
  ) {}

  /** From 0 to 1; undefined for a pipe. */
  get progress(): number | undefined {
    const read = this.opened.reduce((sum, { position }) => sum + position, 0);
    return this.size > 0 ? Math.min(1, read / this.size) : undefined;
  }

  /** The order within one file is kept, even where its clock stepped back. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Recorded> {
    const readers = this.distinctPaths().map((path) => this.read(path));
    try {
      const heads: { reader: AsyncGenerator<Recorded>; next: Recorded }[] = [];
      for (const reader of readers) {
        const { value } = await reader.next();
        if (value) heads.push({ reader, next: value });
      }
      if (heads.length === 0)
        throw new InputError(`the recording ${this.paths.join(', ')} is empty: it holds no whole snapshot`);
      while (heads.length > 0) {
        const earliest = heads.reduce((best, head) =>
          replayTimeOf(head.next) < replayTimeOf(best.next) ? head : best,
        );
        yield earliest.next;
        const { value } = await earliest.reader.next();
        if (value) earliest.next = value;
        else heads.splice(heads.indexOf(earliest), 1);
      }
    } finally {
      await Promise.all(readers.map((reader) => reader.return(undefined)));
    }
  }

  /**
   * The paths without duplicates, in order of rotation. Snapshots in two rotated files can have the same millisecond,
   * and then the one from the older file must come first.
   */
  private distinctPaths(): string[] {
    const seen = new Set<string>();
    const distinct = this.paths.filter((path) => {
      const { dev, ino = path, size = 0 } = statSync(path, { throwIfNoEntry: false }) ?? {};
      const identity = `${dev} ${ino}`;
      if (seen.has(identity)) return false;
      seen.add(identity);
      this.size += size;
      return true;
    });
    const rotationNumber = (path: string): number =>
      Number(/\.(\d+)(\.\w+)?$/.exec(path)?.[1] ?? Number.MAX_SAFE_INTEGER);
    return distinct.sort((a, b) => rotationNumber(a) - rotationNumber(b));
  }

  private async *read(path: string): AsyncGenerator<Recorded> {
    let count = 0;
    try {
      const file = await open(path, 'r');
      try {
        const bytes = new Bytes(file);
        this.opened.push(bytes);
        const start = await bytes.peek(MAGIC.length);
        const [compression] =
          Object.entries(COMPRESSION_MAGIC).find(([, magic]) => start.toString('hex').startsWith(magic)) ?? [];
        if (compression) throw new InputError(`${path} is a ${compression} file, and not a recording; unpack it first`);
        const isAvro = start.length > 0 && start.equals(MAGIC.subarray(0, start.length));
        for await (const record of (isAvro ? readAvro : readJsonLines)(path, bytes, this.warn, this.customs)) {
          count++;
          yield record;
        }
      } finally {
        await file.close();
      }
    } catch (error) {
      throw error instanceof InputError
        ? error
        : new InputError(`cannot read the recording ${path}: ${describeFileError(error)}`);
    }
    if (count === 0 && this.paths.length > 1) this.warn(`the recording ${path} is empty`);
  }
}
