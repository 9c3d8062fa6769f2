import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import { InputError } from '@sysranger/protocol';
import type { Changes } from './changes.ts';

// A segment is a line with the version, and then blocks. Each block is its length in four bytes, and a JSON array of
// `Changes` in zlib's format, which has a checksum. The end of the block before it is its dictionary.

const VERSION = 1;
export const SEGMENT_HEADER = Buffer.from(`sysranger past ${VERSION}\n`);
const LENGTH_BYTES = 4;
const DICTIONARY_BYTES = 32 * 1024;
const MAX_BLOCK_BYTES = 256 * 2 ** 20;

/** No snapshot is later than its segment's start by more than this. */
export const LONGEST_SEGMENT_MS = 3600_000;
/** Nor is one earlier than the one before it by more than this. A slow collector delivers its snapshot late. */
export const DISORDER_MS = 120_000;

export interface Segment {
  path: string;
  /** Segments are numbered in the order in which they were written, whatever the clock did. */
  number: number;
  start: number;
}

export const pastFolderIn = (stateFolder: string): string => join(stateFolder, 'past');

export function segmentAfter(folder: string, last: Segment | undefined, start: number): Segment {
  const number = (last?.number ?? 0) + 1;
  const name = `${String(number).padStart(8, '0')}-${new Date(start).toISOString().replaceAll(':', '')}.past`;
  return { path: join(folder, name), number, start };
}

/** In the order in which they were written. Other files are not ours, and are left alone. */
export async function listSegments(folder: string): Promise<Segment[]> {
  const names = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw error;
  });
  const segments = names.flatMap((name) => {
    const [, number, hour, minute, second] = /^(\d+)-([\d-]+T\d\d)(\d\d)([\d.]+Z)\.past$/.exec(name) ?? [];
    const start = Date.parse(`${hour}:${minute}:${second}`);
    return Number.isNaN(start) ? [] : { path: join(folder, name), number: Number(number), start };
  });
  return segments.sort((a, b) => a.number - b.number);
}

/** Packs or unpacks the blocks of one segment, in their order. */
export class BlockCodec {
  private dictionary?: Buffer;

  pack(changes: Changes[]): Buffer {
    const text = Buffer.from(JSON.stringify(changes));
    const data = deflateSync(text, { dictionary: this.dictionary });
    this.remember(text);
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32BE(data.length);
    return Buffer.concat([length, data]);
  }

  unpack(data: Buffer): Changes[] {
    const text = inflateSync(data, { dictionary: this.dictionary, maxOutputLength: MAX_BLOCK_BYTES });
    this.remember(text);
    return JSON.parse(text.toString());
  }

  private remember(text: Buffer): void {
    this.dictionary = Buffer.from(text.subarray(-DICTIONARY_BYTES));
  }
}

/** `cut` is a last block that is being written, or that a crash cut short. */
export type SegmentEnd = 'whole' | 'cut' | 'damaged';

/** Each block depends on those before it, so nothing after a damaged one can be read. */
export function* changesIn(bytes: Buffer, path: string, codec = new BlockCodec()): Generator<Changes, SegmentEnd> {
  const [, version] = /^sysranger past (\d+)\n/.exec(bytes.toString('latin1', 0, 32)) ?? [];
  if (!version) return SEGMENT_HEADER.subarray(0, bytes.length).equals(bytes) ? 'cut' : 'damaged';
  if (Number(version) > VERSION)
    throw new InputError(`${path} has format version ${version}, and this release reads ${VERSION}: upgrade sysranger`);
  for (let offset = SEGMENT_HEADER.length; offset < bytes.length; ) {
    const start = offset + LENGTH_BYTES;
    if (start > bytes.length) return 'cut';
    offset = start + bytes.readUInt32BE(offset);
    if (offset > bytes.length) return 'cut';
    let block: Changes[];
    try {
      block = codec.unpack(bytes.subarray(start, offset));
    } catch {
      return 'damaged';
    }
    yield* block;
  }
  return 'whole';
}

/** Undefined if the monitor has deleted the segment since it was listed. */
export function readSegment({ path }: Segment): Promise<Buffer | undefined> {
  return readFile(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return undefined;
    throw error;
  });
}
