import { closeSync, fdatasyncSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { formatSnapshot, type Recorded } from '@sysranger/protocol';
import { formatBlock, newHeader } from './container.ts';
import { compile, recordSchema, toRow, VERSION, VERSION_KEY } from './schema.ts';

interface Format {
  preamble: Buffer;
  encode(record: Recorded): Buffer | undefined;
  /** Joins encoded records into one block. With no records, it gives the marker of a cleanly closed file, if any. */
  join(records: Buffer[]): Buffer;
}

function avroFormat(): Format {
  const type = compile(recordSchema);
  const header = newHeader(recordSchema, { [VERSION_KEY]: String(VERSION) });
  return {
    preamble: header.bytes,
    encode: (record) => type.toBuffer(toRow(record)),
    join: (records) => formatBlock(header, records),
  };
}

const jsonLines: Format = {
  preamble: Buffer.alloc(0),
  encode: ({ snapshot, context }) => (context ? undefined : Buffer.from(`${formatSnapshot(snapshot)}\n`)),
  join: (records) => Buffer.concat(records),
};

/** One new file, private to its owner. It is Avro unless its name ends in .jsonl. */
export class RecordingFile {
  size = 0;
  /** The bytes that `flush` has still to write, before compression. */
  waitingBytes = 0;
  private readonly waiting: Buffer[] = [];
  private readonly format: Format;
  private readonly descriptor: number;

  constructor(path: string) {
    this.format = path.endsWith('.jsonl') ? jsonLines : avroFormat();
    // The file must not exist yet, so that root never writes through a symbolic link that someone has put at this path.
    this.descriptor = openSync(path, 'ax', 0o600);
    try {
      this.write(this.format.preamble);
    } catch (error) {
      closeSync(this.descriptor);
      throw error;
    }
  }

  add(record: Recorded): void {
    const bytes = this.format.encode(record);
    if (bytes) this.waiting.push(bytes);
    this.waitingBytes += bytes?.length ?? 0;
  }

  flush(): void {
    this.waitingBytes = 0;
    if (this.waiting.length > 0) this.write(this.format.join(this.waiting.splice(0)));
  }

  close(): void {
    try {
      this.flush();
      this.write(this.format.join([]));
      fdatasyncSync(this.descriptor);
    } finally {
      closeSync(this.descriptor);
    }
  }

  /** After a failure the file ends with the last whole block, and can be written again. */
  private write(bytes: Buffer): void {
    try {
      writeFileSync(this.descriptor, bytes);
      this.size += bytes.length;
    } catch (error) {
      ftruncateSync(this.descriptor, this.size);
      throw error;
    }
  }
}
