import type { Task } from './task.ts';

/** About 5,000 processes, or some milliseconds of work. Less is not worth the 20 MB of another thread. */
export const SMALLEST_PART_BYTES = 1024 * 1024;
/** Decoding an instance costs about as much as putting it to this many rules. */
const DECODING_AS_RULES = 3;

/**
 * A task in the form that is sent to a worker, with all its buckets copied into one array. Sending each bucket's own
 * typed array would copy the whole buffer behind it, and would add a cost for each bucket.
 */
export interface PackedTask extends Omit<Task, 'buckets'> {
  bytes: Uint8Array;
  /** For each bucket: its index, and where its bytes end. */
  indexes: number[];
  ends: number[];
  memories: (string | undefined)[];
}

const sizeOf = (buckets: Task['buckets']): number => buckets.reduce((sum, { instances }) => sum + instances.length, 0);

/** Whether the task takes less time, about a millisecond, than handing it to another thread would. */
export function isTiny({ buckets }: Task, rules: number, smallestPart: number): boolean {
  return sizeOf(buckets) * (rules + DECODING_AS_RULES) < smallestPart / 2;
}

/** Cuts a task into at most this many parts of about equal size. */
export function splitTask({ buckets, ...common }: Task, workers: number, smallestPart: number): Task[] {
  const total = sizeOf(buckets);
  const count = Math.max(1, Math.min(workers, Math.floor(total / smallestPart)));
  const parts: Task[] = Array.from({ length: count }, () => ({ ...common, buckets: [] }));
  let before = 0;
  for (const bucket of buckets) {
    parts[Math.min(count - 1, Math.floor((before / (total || 1)) * count))]?.buckets.push(bucket);
    before += bucket.instances.length;
  }
  return parts.filter((part) => part.buckets.length > 0);
}

export function pack({ buckets, ...common }: Task): PackedTask {
  const bytes = new Uint8Array(sizeOf(buckets));
  let end = 0;
  const ends = buckets.map(({ instances }) => {
    bytes.set(instances as Uint8Array, end);
    end += instances.length;
    return end;
  });
  return {
    ...common,
    bytes,
    ends,
    indexes: buckets.map((one) => one.index),
    memories: buckets.map((one) => one.memory),
  };
}

export function unpack({ bytes, indexes, ends, memories, ...common }: PackedTask): Task {
  const buckets = indexes.map((index, i) => ({
    index,
    instances: bytes.subarray(ends[i - 1] ?? 0, ends[i]),
    memory: memories[i],
  }));
  return { ...common, buckets };
}
