import type { Limit } from '@sysranger/grammar';
import { channelOf } from './channels/index.ts';
import type { Destination } from './notice.ts';
import type { DestinationQueue, StoredMessage } from './queue.ts';

/** Resolving an incident wakes no one, so such a message is neither held by the rate limit nor counted against it. */
export function countsAgainstLimit(destination: Destination, message: StoredMessage): boolean {
  const { rateLimited, tracksAlerts } = channelOf(destination);
  return rateLimited && !(tracksAlerts && message.news === 0);
}

/**
 * The time from which the rate limit lets a queue's open digest go. Messages that are still unsent count as going
 * now, so that the end of an outage cannot send more than the limit at once.
 */
export function allowedAt(queue: DestinationQueue, now: number, { count, seconds }: Limit): number {
  const { destination, pile: openDigest, letters: closed, sent } = queue;
  if (!openDigest || !countsAgainstLimit(destination, openDigest)) return now;
  const unsent = closed.filter((message) => countsAgainstLimit(destination, message)).map(() => now);
  const oldest = [...sent, ...unsent].at(-count);
  return oldest === undefined ? now : Math.max(now, Math.min(oldest, now) + seconds * 1000);
}
