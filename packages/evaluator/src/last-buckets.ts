import type { Heading, Instance } from '@sysranger/protocol';
import { type BucketMemory, parseMemory } from './memory.ts';

interface Entry {
  bytes?: Uint8Array;
  instances?: Instance[];
  memoryText?: string;
  memory?: BucketMemory;
}

/**
 * Saves a worker from decoding a bucket, or parsing its memory, when that is the same as in the last snapshot. On one
 * host most are. A result is kept only once its input has come twice, so a fleet, where hosts take turns, pays nothing.
 */
export class LastBuckets {
  private readonly byCollector = new Map<string, { source: string; entries: Entry[] }>();

  /** The readers for one task. */
  for({ host, collector }: Heading, version: number | undefined): BucketReader {
    const source = `${version} ${host}`;
    const last = this.byCollector.get(collector);
    if (last?.source === source) return remembering(last.entries);
    this.byCollector.set(collector, { source, entries: [] });
    return PLAIN_READER;
  }
}

export interface BucketReader {
  instances(index: number, bytes: Uint8Array, decode: (bytes: Uint8Array) => Instance[]): Instance[];
  memory(index: number, text: string): BucketMemory;
}

export const PLAIN_READER: BucketReader = {
  instances: (_, bytes, decode) => decode(bytes),
  memory: (_, text) => parseMemory(text),
};

function remembering(entries: Entry[]): BucketReader {
  const entryAt = (index: number): Entry => {
    entries[index] ??= {};
    return entries[index];
  };
  return {
    instances(index, bytes, decode) {
      const entry = entryAt(index);
      const isSame = entry.bytes !== undefined && Buffer.compare(entry.bytes, bytes) === 0;
      const instances = isSame && entry.instances ? entry.instances : decode(bytes);
      entry.bytes = bytes;
      entry.instances = isSame ? instances : undefined;
      return instances;
    },
    memory(index, text) {
      const entry = entryAt(index);
      // `dropUnchosen` changes the memory that it is given, so such a one cannot be used twice.
      const isSame = entry.memoryText === text && (entry.memory !== undefined || !text.includes('"ifChosen"'));
      const memory = isSame && entry.memory ? entry.memory : parseMemory(text);
      if (!isSame) entry.memoryText = text;
      entry.memory = isSame ? memory : undefined;
      return memory;
    },
  };
}
