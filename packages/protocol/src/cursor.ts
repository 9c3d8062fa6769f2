import type { BucketRange, Origin, StreamPlace } from './messages.ts';

/** A run lasts from one start of a sender to the next. Only its latest runs can still have messages in transit. */
const RUNS_KEPT = 4;

/** How far the messages of one host and collector have been handled, for each recent run. This is a stored format. */
export type Cursor = [run: string, seq: number, lastBucket: number][];

type FleetMessage = BucketRange & { origin: Origin };

/** Whether this message, or a later one from the same run, has been handled already. */
export function isAlreadyHandled(cursor: Cursor, { origin, last }: FleetMessage): boolean {
  return cursor.some(([run, seq, bucket]) => {
    if (run !== origin.run) return false;
    return origin.seq === seq ? last <= bucket : origin.seq < seq;
  });
}

/** How many of the run's messages are missing between the last one that was handled and this one. */
export function missedBefore(cursor: Cursor, { origin }: FleetMessage): number {
  const [, seq = origin.seq] = cursor.find(([run]) => run === origin.run) ?? [];
  return Math.max(0, origin.seq - seq - 1);
}

export function advance(cursor: Cursor, { origin, last }: FleetMessage): Cursor {
  const others = cursor.filter(([run]) => run !== origin.run).slice(1 - RUNS_KEPT);
  return [...others, [origin.run, origin.seq, last]];
}

/**
 * Whether the stream has gone back to a message that was handled before, as it does when a server loses a consumer's
 * state in a crash. A cursor knows too few runs to tell. The time counts too, since a new stream begins again at 1.
 */
export function isRedelivered(last: StreamPlace | undefined, { stored }: Origin): boolean {
  return last !== undefined && stored !== undefined && stored[0] <= last[0] && stored[1] <= last[1];
}
