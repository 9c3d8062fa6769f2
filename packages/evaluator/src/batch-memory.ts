import type { StoredMemory } from './memory.ts';
import type { InputBatch, Task, TaskResult } from './task.ts';

// The stored memory covers a whole snapshot, and a batch reads and replaces only its own range of buckets.

type Buckets = StoredMemory['buckets'];

/** The memory with this batch's buckets replaced, or undefined if that changes nothing. */
export function updatedBuckets(
  before: Buckets,
  { first, last }: InputBatch,
  results: TaskResult[],
): Buckets | undefined {
  const outside = Object.entries(before).filter(([index]) => Number(index) < first || Number(index) > last);
  const after: Buckets = Object.assign(Object.fromEntries(outside), ...results.map(({ memory }) => memory));
  for (let index = first; index <= last; index++) if (after[index] !== before[index]) return after;
  return undefined;
}

/** The batch's buckets with their memory. A cut snapshot also gets those in which it has nothing, to keep theirs. */
export function withMemory({ buckets, first, last, facts }: InputBatch, memory: Buckets): Task['buckets'] {
  const present = buckets.map(({ index, instances }) => ({ index, instances, memory: memory[index] }));
  if (!facts.cut) return present;
  const indexes = new Set(buckets.map(({ index }) => index));
  const empty = Object.keys(memory)
    .map(Number)
    .filter((index) => index >= first && index <= last && !indexes.has(index))
    .map((index) => ({ index, instances: [], memory: memory[index] }));
  return [...present, ...empty].sort((a, b) => a.index - b.index);
}

/** Whether the memory is worth a write. `updatedBuckets` makes a new object only if a bucket has changed. */
export function hasChanged(stored: StoredMemory | undefined, next: StoredMemory): boolean {
  if (next.evaluatedAt || next.fleetTime || next.strikes || stored?.strikes) return true;
  if (stored ? next.buckets !== stored.buckets : Object.keys(next.buckets).length > 0) return true;
  const rest = ({ clock, choices = { chosen: {} } }: Partial<StoredMemory> = {}): string =>
    JSON.stringify([clock, choices]);
  return rest(next) !== rest(stored);
}
