import type { Ledger, Table } from '@sysranger/bus';
import type { Limit, Settings } from '@sysranger/grammar';
import { deriveId } from '@sysranger/protocol';
import { channelTraits } from './channels/traits.ts';
import { type Destination, destinationKey, type Notice, type OutgoingMessage, type Tally } from './notice.ts';

const HOSTS_A_TALLY = 5;
/** Bounds the all-clears that wait for a service that must have each one. */
const MAX_KEPT = 10_000;

/** A message whose notices are rows of their own, so that adding one does not rewrite them all. */
interface Draft extends Omit<OutgoingMessage, 'notices'> {
  kept: number;
  /** How many of its notices are not all-clears. */
  news: number;
  dueAt: number;
}

/** All that waits for one destination. This is a stored format; times are those of the notifier's clock. */
export interface DestinationQueue {
  destination: Destination;
  /** Still open to more notices. */
  pile?: Draft;
  /** Closed, and to be sent in this order. */
  letters: Draft[];
  /** When the recent messages went. */
  sent: number[];
}

function addToTally(rest: Tally[], { rule, kind, host }: Notice): void {
  let tally = rest.find((one) => one.rule === rule && one.kind === kind);
  if (!tally) {
    tally = { rule, kind, count: 0, hosts: [], moreHosts: false };
    rest.push(tally);
  }
  tally.count++;
  if (tally.hosts.includes(host)) return;
  if (tally.hosts.length < HOSTS_A_TALLY) tally.hosts.push(host);
  else tally.moreHosts = true;
}

/** Resolving an incident wakes no one, so it is not held by the rate limit or counted against it. */
function isLimited({ channel }: Destination, draft: Draft): boolean {
  const { limited, tracksAlerts } = channelTraits[channel];
  return limited && !(tracksAlerts && draft.news === 0);
}

/** Messages that are still unsent count as going now, so that the end of an outage cannot burst the limit. */
function freeAt(
  { destination, pile, letters, sent }: DestinationQueue,
  now: number,
  { count, seconds }: Limit,
): number {
  if (!pile || !isLimited(destination, pile)) return now;
  const unsent = letters.filter((message) => isLimited(destination, message)).map(() => now);
  const oldest = [...sent, ...unsent].at(-count);
  return oldest === undefined ? now : Math.max(now, Math.min(oldest, now) + seconds * 1000);
}

/** The digest and rate limit stages: they decide which notices make up a message, and when it may go. */
export class DestinationQueues {
  private readonly queues: Table<DestinationQueue>;
  private readonly notices: Table<Notice>;

  constructor(ledger: Ledger) {
    this.queues = ledger.table('lanes');
    this.notices = ledger.table('notices');
  }

  get(key: string): DestinationQueue | undefined {
    return this.queues.get(key);
  }

  keys(): string[] {
    return Array.from(this.queues, ([key]) => key);
  }

  /** Returns the message that the notice will be in, and whether the rate limit holds it up. */
  add(
    destination: Destination,
    notice: Notice,
    now: number,
    settings: Settings,
  ): { message: string; limited: boolean } {
    const key = destinationKey(destination);
    const queue = this.queues.get(key) ?? { destination, letters: [], sent: [] };
    const traits = channelTraits[destination.channel];
    const wait = destination.urgent || traits.prompt || !traits.limited ? 0 : settings.groupwait * 1000;
    const id = queue.pile?.id ?? deriveId(key, notice, now, queue.letters.at(-1)?.id);
    const pile = queue.pile ?? { id, at: now, kept: 0, news: 0, rest: [], limited: false, dueAt: now + wait };
    queue.pile = pile;

    const isAllClear = notice.kind === 'resolved';
    const room = traits.tracksAlerts && isAllClear ? MAX_KEPT : traits.keeps;
    if (pile.kept < room) this.notices.set(`${pile.id}/${pile.kept++}`, notice);
    else addToTally(pile.rest, notice);
    if (!isAllClear) pile.news++;

    const limited = freeAt(queue, now, settings.ratelimit) > Math.max(now, pile.dueAt);
    pile.limited ||= limited;
    // Each page is a message of its own for as long as the limit allows.
    if (destination.urgent && !limited && isLimited(destination, pile)) this.seal(queue);
    this.queues.set(key, queue);
    return { message: pile.id, limited };
  }

  /** The next message to send, or else the milliseconds until the queue should be looked at again. */
  next(key: string, now: number, settings: Settings, hurry: boolean): OutgoingMessage | number | undefined {
    const queue = this.queues.get(key);
    if (!queue) return undefined;
    if (queue.letters.length === 0) {
      const { pile, sent } = queue;
      if (!pile) return this.retire(key, sent, now, settings.ratelimit);
      // A due time further off than a whole wait was set before the clock stepped back.
      const waited = hurry || pile.dueAt - now > settings.groupwait * 1000;
      const wait = Math.max(waited ? now : pile.dueAt, freeAt(queue, now, settings.ratelimit)) - now;
      if (wait > 0) return wait;
      this.seal(queue);
      this.queues.set(key, queue);
    }
    const [{ id, at, kept, rest, limited }] = queue.letters as [Draft];
    const notices = Array.from({ length: kept }, (_, index) => this.notices.get(`${id}/${index}`) ?? []).flat();
    return { id, at, notices, rest, limited };
  }

  /** Removes the queue's first message, which has been delivered or refused for good. */
  finish(key: string, now: number, { ratelimit }: Settings): void {
    const queue = this.queues.get(key);
    const message = queue?.letters.shift();
    if (!queue || !message) return;
    for (let index = 0; index < message.kept; index++) this.notices.delete(`${message.id}/${index}`);
    if (isLimited(queue.destination, message))
      queue.sent = [...queue.sent.map((at) => Math.min(at, now)), now].slice(-ratelimit.count);
    this.queues.set(key, queue);
  }

  private seal(queue: DestinationQueue): void {
    if (queue.pile) queue.letters.push(queue.pile);
    queue.pile = undefined;
  }

  /** An empty queue is kept for as long as its last message counts against the limit. */
  private retire(key: string, sent: number[], now: number, { seconds }: Limit): number | undefined {
    const left = (sent.at(-1) ?? Number.NEGATIVE_INFINITY) + seconds * 1000 - now;
    if (left > 0) return left;
    this.queues.delete(key);
    return undefined;
  }
}
