import type { Ledger, Table } from '@sysranger/bus';
import type { Limit, Settings } from '@sysranger/grammar';
import { deriveId } from '@sysranger/protocol';
import { channelOf } from './channels/index.ts';
import { type Destination, destinationKey, type Notice, type OutgoingMessage, type Tally } from './notice.ts';
import type { DestinationQueue, StoredMessage } from './queue.ts';
import { allowedAt, countsAgainstLimit } from './rate-limit.ts';

const MAX_HOSTS_PER_TALLY = 5;
/** A service that tracks incidents needs every all-clear, so its digest keeps them in full up to this size. */
const MAX_KEPT_ALL_CLEARS = 10_000;

function addToTally(rest: Tally[], { rule, kind, host }: Notice): void {
  let tally = rest.find((one) => one.rule === rule && one.kind === kind);
  if (!tally) {
    tally = { rule, kind, count: 0, hosts: [], moreHosts: false };
    rest.push(tally);
  }
  tally.count++;
  if (tally.hosts.includes(host)) return;
  if (tally.hosts.length < MAX_HOSTS_PER_TALLY) tally.hosts.push(host);
  else tally.moreHosts = true;
}

/** One queue for each destination. It decides which notices make up a message, and when it may go. */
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

  /** Adds a notice to the destination's open digest, and returns the id of that message. */
  addToDigest(destination: Destination, notice: Notice, now: number, settings: Settings): string {
    const key = destinationKey(destination);
    const queue = this.queues.get(key) ?? { destination, letters: [], sent: [] };
    const channel = channelOf(destination);
    const wait = destination.urgent || channel.immediate || !channel.rateLimited ? 0 : settings.groupwait * 1000;
    const id = queue.pile?.id ?? deriveId(key, notice, now, queue.letters.at(-1)?.id);
    const digest = queue.pile ?? { id, at: now, kept: 0, news: 0, rest: [], limited: false, dueAt: now + wait };
    queue.pile = digest;

    const isAllClear = notice.kind === 'resolved';
    const capacity = channel.tracksAlerts && isAllClear ? MAX_KEPT_ALL_CLEARS : channel.maxNotices;
    if (digest.kept < capacity) this.notices.set(`${id}/${digest.kept++}`, notice);
    else addToTally(digest.rest, notice);
    if (!isAllClear) digest.news++;
    this.queues.set(key, queue);
    return id;
  }

  /** Returns whether the rate limit holds up the destination's open digest. */
  applyRateLimit(destination: Destination, now: number, { ratelimit }: Settings): boolean {
    const key = destinationKey(destination);
    const queue = this.queues.get(key);
    const digest = queue?.pile;
    if (!queue || !digest) return false;
    const limited = allowedAt(queue, now, ratelimit) > Math.max(now, digest.dueAt);
    digest.limited ||= limited;
    // Each page is a message of its own for as long as the limit allows.
    if (destination.urgent && !limited && countsAgainstLimit(destination, digest)) this.closeDigest(queue);
    this.queues.set(key, queue);
    return limited;
  }

  /**
   * The next message to send, or else the milliseconds until the queue should be looked at again. With `hurry`, a
   * digest does not wait for `groupwait`.
   */
  next(key: string, now: number, settings: Settings, hurry: boolean): OutgoingMessage | number | undefined {
    const queue = this.queues.get(key);
    if (!queue) return undefined;
    if (queue.letters.length === 0) {
      const { pile: openDigest, sent } = queue;
      if (!openDigest) return this.dropIfIdle(key, sent, now, settings.ratelimit);
      // A due time that is more than `groupwait` away means that the clock was set back, so the wait is skipped.
      const skipWait = hurry || openDigest.dueAt - now > settings.groupwait * 1000;
      const wait = Math.max(skipWait ? now : openDigest.dueAt, allowedAt(queue, now, settings.ratelimit)) - now;
      if (wait > 0) return wait;
      this.closeDigest(queue);
      this.queues.set(key, queue);
    }
    const [{ id, at, kept, rest, limited }] = queue.letters as [StoredMessage];
    const notices = Array.from({ length: kept }, (_, index) => this.notices.get(`${id}/${index}`) ?? []).flat();
    return { id, at, notices, rest, limited };
  }

  /** Removes the queue's first message, which has been delivered or refused for good. */
  finish(key: string, now: number, { ratelimit }: Settings): void {
    const queue = this.queues.get(key);
    const message = queue?.letters.shift();
    if (!queue || !message) return;
    for (let index = 0; index < message.kept; index++) this.notices.delete(`${message.id}/${index}`);
    if (countsAgainstLimit(queue.destination, message))
      queue.sent = [...queue.sent.map((at) => Math.min(at, now)), now].slice(-ratelimit.count);
    this.queues.set(key, queue);
  }

  private closeDigest(queue: DestinationQueue): void {
    if (queue.pile) queue.letters.push(queue.pile);
    queue.pile = undefined;
  }

  /** An empty queue is kept while its last message counts against the rate limit. Returns the milliseconds left. */
  private dropIfIdle(key: string, sent: number[], now: number, { seconds }: Limit): number | undefined {
    const left = (sent.at(-1) ?? Number.NEGATIVE_INFINITY) + seconds * 1000 - now;
    if (left > 0) return left;
    this.queues.delete(key);
    return undefined;
  }
}
