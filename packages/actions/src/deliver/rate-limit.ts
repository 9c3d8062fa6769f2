import type { Limit } from '@sysranger/grammar';
import type { Destination, Notice } from '../model/notice.ts';
import { channelOf } from './channels/index.ts';
import type { DestinationQueue, StoredMessage } from './queue.ts';

// `ratelimit(20, 1h)` lets at most 20 messages go in any hour. A pager must not fall silent for that long, so for pages it
// is a token bucket: 20 can go at once, and then one every three minutes.

const intervalOf = ({ count, seconds }: Limit): number => (seconds * 1000) / count;

/** Resolving an incident wakes no one, so such a message is neither held by the rate limit nor counted against it. */
export function countsAgainstLimit(destination: Destination, message: StoredMessage): boolean {
  const { rateLimited, tracksAlerts } = channelOf(destination);
  return rateLimited && !(tracksAlerts && message.news === 0);
}

/** It is capped at the limit, so that first pages cannot hold the others for long. */
function debtOf({ debt, sent }: DestinationQueue, now: number, limit: Limit): number {
  const { messages, at } = debt ?? { messages: sent.length, at: sent.at(-1) ?? now };
  return Math.max(0, Math.min(messages, limit.count) - Math.max(0, now - at) / intervalOf(limit));
}

/** The milliseconds for which the limit still needs what the queue has sent. */
export function neededFor({ sent, paged = {} }: DestinationQueue, now: number, { seconds }: Limit): number {
  return Math.min(now, Math.max(...sent.slice(-1), ...Object.values(paged))) + seconds * 1000 - now;
}

export function countSent(queue: DestinationQueue, now: number, limit: Limit): void {
  if (queue.destination.urgent) queue.debt = { messages: debtOf(queue, now, limit) + 1, at: now };
  queue.sent = [...queue.sent.map((at) => Math.min(at, now)), now].slice(-limit.count);
}

/**
 * The time from which the rate limit lets a queue's open digest go. Messages that are still unsent count as going
 * now, so that the end of an outage cannot send more than the limit at once.
 */
export function allowedAt(queue: DestinationQueue, now: number, limit: Limit): number {
  const { destination, pile: openDigest, letters: closed } = queue;
  if (!openDigest || !countsAgainstLimit(destination, openDigest)) return now;
  const unsent = closed.filter((message) => countsAgainstLimit(destination, message)).map(() => now);
  if (destination.urgent)
    return Math.max(
      now,
      Math.round(now + (debtOf(queue, now, limit) + unsent.length + 1 - limit.count) * intervalOf(limit)),
    );
  const oldest = [...queue.sent, ...unsent].at(-limit.count);
  return oldest === undefined ? now : Math.max(now, Math.min(oldest, now) + limit.seconds * 1000);
}

/** Whether this is its rule's first page within the window. That one goes at once, whatever other rules have sent. */
export function claimFirstPage(queue: DestinationQueue, notice: Notice, now: number, { seconds }: Limit): boolean {
  if (!queue.destination.urgent || notice.kind === 'resolved') return false;
  // While the pager is down no new window begins, or its return would bring a page for each one.
  const recent = Object.entries(queue.paged ?? {}).filter(
    ([, at]) => queue.letters.length > 0 || Math.abs(now - at) < seconds * 1000,
  );
  const rule = `${notice.ruleset}/${notice.rule}`;
  const isFirst = recent.every(([name]) => name !== rule);
  queue.paged = Object.fromEntries(isFirst ? [...recent, [rule, now]] : recent);
  return isFirst;
}
