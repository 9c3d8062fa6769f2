import type { Limit, Settings } from '@sysranger/grammar';
import { deriveId } from '@sysranger/protocol';
import type { Ledger, Table } from '@sysranger/state';
import { addToTally, type Destination, destinationKey, type Notice, type OutgoingMessage } from '../model/notice.ts';
import { channelOf } from './channels/index.ts';
import { DeliveredAlerts } from './delivered-alerts.ts';
import type { DestinationQueue, StoredMessage } from './queue.ts';
import { allowedAt, claimFirstPage, countSent, countsAgainstLimit, neededFor } from './rate-limit.ts';

/** One queue for each destination. It decides which notices make up a message, and when it may go. */
export class DestinationQueues {
  readonly delivered: DeliveredAlerts;
  private readonly queues: Table<DestinationQueue>;
  private readonly notices: Table<Notice>;
  /** For an open digest: the rows of each alert's notices. It is built when the first all-clear needs it. */
  private readonly rowsByAlert = new WeakMap<StoredMessage, { indexed: number; rows: Map<string, string[]> }>();

  constructor(ledger: Ledger) {
    this.queues = ledger.table('lanes');
    this.notices = ledger.table('notices');
    this.delivered = new DeliveredAlerts(ledger);
  }

  get(key: string): DestinationQueue | undefined {
    return this.queues.get(key);
  }

  keys(): string[] {
    return Array.from(this.queues, ([key]) => key);
  }

  /** Adds a notice to the message that it belongs in. Returns that message's id, and whether no limit applies to it. */
  addToDigest(
    destination: Destination,
    notice: Notice,
    now: number,
    settings: Settings,
  ): { id: string; isExempt: boolean } {
    const key = destinationKey(destination);
    const queue = this.queues.get(key) ?? { destination, letters: [], sent: [] };
    const channel = channelOf(destination);
    const wait = destination.urgent || channel.immediate || !channel.rateLimited ? 0 : settings.groupwait * 1000;
    const id = deriveId(key, notice, now, queue.letters.at(-1)?.id);
    const fresh: StoredMessage = { id, at: now, kept: 0, news: 0, rest: [], limited: false, dueAt: now + wait };
    this.queues.set(key, queue);

    if (channel.tracksAlerts && notice.kind === 'resolved') {
      if (this.withdraw(queue, notice)) return { id, isExempt: true };
      queue.clears ??= fresh;
      return { id: this.add(queue.clears, notice, Infinity), isExempt: true };
    }
    if (claimFirstPage(queue, notice, now, settings.ratelimit)) {
      this.close(queue, 'clears');
      queue.letters.push(fresh);
      return { id: this.add(fresh, notice, 1), isExempt: true };
    }
    queue.pile ??= fresh;
    return { id: this.add(queue.pile, notice, channel.maxNotices), isExempt: false };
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
    if (destination.urgent && !limited && countsAgainstLimit(destination, digest)) this.close(queue, 'pile');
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
      const { pile: openDigest, clears } = queue;
      if (!clears) {
        if (!openDigest) return this.dropIfIdle(key, queue, now, settings.ratelimit);
        // A due time that is more than `groupwait` away means that the clock was set back, so the wait is skipped.
        const skipWait = hurry || openDigest.dueAt - now > settings.groupwait * 1000;
        const wait = Math.max(skipWait ? now : openDigest.dueAt, allowedAt(queue, now, settings.ratelimit)) - now;
        if (wait > 0) return wait;
      }
      this.close(queue, clears ? 'clears' : 'pile');
      this.queues.set(key, queue);
    }
    const [{ id, at, kept, rest, limited }] = queue.letters as [StoredMessage];
    const notices = Array.from({ length: kept }, (_, index) => this.notices.get(`${id}/${index}`) ?? []).flat();
    const message = { id, at, notices, rest, limited };
    if (!channelOf(queue.destination).incidentOf) return message;
    return { ...message, endedIncidents: this.delivered.endedBy(queue.destination, message) };
  }

  /** Removes the queue's first message, which has been delivered or refused for good. */
  finish(key: string, now: number, { ratelimit }: Settings): void {
    const queue = this.queues.get(key);
    const message = queue?.letters.shift();
    if (!queue || !message) return;
    for (let index = 0; index < message.kept; index++) this.notices.delete(`${message.id}/${index}`);
    if (countsAgainstLimit(queue.destination, message)) countSent(queue, now, ratelimit);
    this.queues.set(key, queue);
  }

  private add(message: StoredMessage, notice: Notice, capacity: number): string {
    if (message.kept < capacity) {
      this.notices.set(`${message.id}/${message.kept}`, notice);
      message.kept++;
    } else addToTally(message.rest, notice);
    if (notice.kind !== 'resolved') message.news++;
    return message.id;
  }

  /**
   * Takes an ended alert's notices out of the open digest, so that it wakes no one. Returns true if the service has then
   * never heard of the alert, and needs no all-clear.
   */
  private withdraw(queue: DestinationQueue, { alert, thread }: Notice): boolean {
    const digest = queue.pile;
    if (!digest) return false;
    const index = this.rowsByAlert.get(digest) ?? { indexed: 0, rows: new Map<string, string[]>() };
    this.rowsByAlert.set(digest, index);
    for (; index.indexed < digest.kept; index.indexed++) {
      const row = `${digest.id}/${index.indexed}`;
      const notice = this.notices.get(row);
      if (notice && notice.kind !== 'resolved')
        index.rows.set(notice.alert, [...(index.rows.get(notice.alert) ?? []), row]);
    }
    const rows = index.rows.get(alert) ?? [];
    index.rows.delete(alert);
    for (const row of rows) this.notices.delete(row);
    digest.news -= rows.length;
    digest.dropped = (digest.dropped ?? 0) + rows.length;
    if (digest.dropped === digest.kept && digest.rest.length === 0) queue.pile = undefined;
    return rows.length > 0 && thread === digest.id && !this.isInClosedMessage(queue, alert);
  }

  /** A rule's first page may have overtaken the digest that has the alert's first notice. */
  private isInClosedMessage({ destination, letters }: DestinationQueue, alert: string): boolean {
    return (
      this.delivered.has(destination, alert) || letters.some(({ id }) => this.notices.get(`${id}/0`)?.alert === alert)
    );
  }

  /** All-clears always go before later news, since an alert may have opened again. */
  private close(queue: DestinationQueue, part: 'clears' | 'pile'): void {
    for (const name of new Set(['clears', part] as const)) {
      if (queue[name]) queue.letters.push(queue[name]);
      queue[name] = undefined;
    }
  }

  /** An empty queue is kept while the rate limit or its open alerts need it. Returns the milliseconds left. */
  private dropIfIdle(key: string, queue: DestinationQueue, now: number, limit: Limit): number | undefined {
    const left = neededFor(queue, now, limit);
    if (left > 0) return left;
    if (!this.delivered.hasStanding(queue.destination)) this.queues.delete(key);
    return undefined;
  }
}
