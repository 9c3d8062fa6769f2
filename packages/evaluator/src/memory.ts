import type { ClockReading, Cursor, Mode, StreamPlace } from '@sysranger/protocol';
import type { FleetEpisodes, FleetTime } from './fleet-strikes.ts';
import type { ChoiceMemory } from './ranking.ts';
import type { Strikes } from './strikes.ts';

/** Pairs of a time in milliseconds and a value, oldest first. */
export type Series = [at: number, value: number][];

/** What is remembered of one instance between snapshots: only what the rules need. This is a stored format. */
export interface InstanceMemory {
  /** By field. A series is not extended while its value stays the same; see `seriesOf`. */
  series?: Record<string, Series>;
  /** A file's hash, or "absent", and the time at which that state was first seen. */
  content?: [state: string, since: number];
  /** The same for each field that a `changed` names. */
  fields?: Record<string, [state: string, since: number]>;
  /** By timer key: since when each `for` call has been reached. `at` is the time of the last snapshot that did so. */
  timers?: { at: number; since: Record<string, number> };
  /** By timer key, for `timers` and `counts`: a hash of the tests before the call. */
  timed?: Record<string, string>;
  /** By the id of each rule whose alert may be open: since when its fault has been gone, or null while it has not. */
  fired?: Record<string, number | null>;
  /** Since when the instance has been missing from snapshots that were all cut. */
  unseenSince?: number;
  /** By `meanKey`: the samples of each `average`. */
  means?: Record<string, Series>;
  /** By timer key: the snapshots that reached each `count`, with what they added to it. */
  counts?: Record<string, Series>;
  /** By rule: the timers after its `largest` that the last snapshot reached. They hold only if the instance was chosen. */
  ifChosen?: Record<string, string[]>;
}

/**
 * The memory of one bucket, by instance key. It is stored and passed around as JSON text, and parsed for evaluation.
 */
export type BucketMemory = Map<string, InstanceMemory>;

export function parseMemory(text: string): BucketMemory {
  return new Map(JSON.parse(text));
}

export function formatMemory(entries: [key: string, memory: InstanceMemory][]): string {
  return JSON.stringify(entries);
}

/** Ranges of buckets, each with the time of the last snapshot that covered it. */
export type EvaluatedAt = [first: number, last: number, at: number][];

export function timeOfBucket(ranges: EvaluatedAt | undefined, index: number): number | undefined {
  return ranges?.find(([first, last]) => index >= first && index <= last)?.[2];
}

export function withEvaluated(
  ranges: EvaluatedAt = [],
  { first, last, at }: Record<'first' | 'last' | 'at', number>,
): EvaluatedAt {
  const outside = ranges.flatMap(
    ([from, to, time]): EvaluatedAt => [
      [from, Math.min(to, first - 1), time],
      [Math.max(from, last + 1), to, time],
    ],
  );
  return [...outside.filter(([from, to]) => from <= to), [first, last, at]];
}

/** The memory of one collector on one host. */
export interface StoredMemory {
  /** By bucket index: the `BucketMemory` as JSON text. Buckets with nothing to remember are left out. */
  buckets: Record<number, string>;
  /** Kept only where a rule follows growth. A reader that does not know of it sees less growth, and never more. */
  evaluatedAt?: EvaluatedAt;
  /** Which batches have been handled. Only a fleet needs it, because there a batch can be delivered twice. */
  cursor?: Cursor;
  /** In a fleet: the place in the stream of the last batch that was handled. */
  handled?: StreamPlace;
  /** In a fleet: the time of the last snapshot that an agent sent. */
  at?: number;
  /**
   * Every other time in `buckets`, `evaluatedAt` and `strikes` is that of the host's wall clock, less `shift`. That is
   * the sum of the steps which the clock has made, so no timer, mean or growth takes a step for time that has passed.
   */
  clock?: ClockReading & { shift: number };
  strikes?: Strikes;
  /** Only with `strikes(…, fleet)`. `episodes` is in a value of its own, which all the hosts share. */
  fleetTime?: FleetTime;
  episodes?: FleetEpisodes;
  choices?: ChoiceMemory;
}

export function isStoredMemory(value: unknown): boolean {
  try {
    const { buckets, cursor = [] } = value as StoredMemory;
    return cursor.every(Array.isArray) && Object.values(buckets).every((text) => parseMemory(text).size > 0);
  } catch {
    return false;
  }
}

/** A rehearsal has a memory of its own, so that it changes nothing for the live host of the same name. */
export function memoryKey(host: string, collector: string, mode: Mode = 'live'): string {
  return `${collector}${mode === 'live' ? '' : `/${mode}`} ${host}`;
}
