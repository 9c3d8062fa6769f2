import { formatDuration, type Settings } from '@sysranger/grammar';
import { errorText } from '@sysranger/protocol';
import type { Cancel, Clock, Log } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';
import { type Destination, destinationKey, type Notice, type OutgoingMessage } from '../model/notice.ts';
import { DeliveryError } from './channels/channel.ts';
import { channelOf, describeDestination } from './channels/index.ts';
import { DestinationQueues } from './destination-queues.ts';

const FIRST_RETRY_MS = 1000;
const FIRST_RESEND_MS = 5000;
const LONGEST_RETRY_MS = 5 * 60_000;
const LONGEST_RETRY_AFTER_MS = 3600_000;

export interface OutboxOptions {
  ledger: Ledger;
  clock: Clock;
  log: Log;
  settings(): Settings;
  /** Throws if the message was not delivered. It is then tried again, unless the error is a permanent DeliveryError. */
  send(message: OutgoingMessage, destination: Destination): Promise<void>;
  /** These three callbacks may add notices to the outbox. Those are stored in the same commit as the result. */
  onSent(message: OutgoingMessage, destination: Destination): void;
  onRefused(message: OutgoingMessage, destination: Destination, why: string): void;
  onDelayed(message: OutgoingMessage, destination: Destination, why: string): void;
  /** Stores the ledger, and whatever else goes with it. */
  commit(): Promise<void>;
}

/**
 * Holds messages until they are delivered, and tries again after a failure. Each destination is served apart from the
 * others, so a dead one delays only itself.
 */
export class Outbox {
  private readonly queues: DestinationQueues;
  private readonly tasks: Tasks;
  private readonly scheduled: Set<string>;
  private readonly sending = new Set<string>();
  private readonly timers = new Map<string, Cancel>();
  /** Consecutive failures, by destination. They are not stored, so after a restart each is tried at once. */
  private readonly failures = new Map<string, number>();
  /** When the open alerts were last sent again, by destination. */
  private readonly resentAt = new Map<string, number>();
  private refusals = 0;
  private readonly startedAt: number;
  private flushing = false;
  private stopped = false;

  constructor(private readonly options: OutboxOptions) {
    this.queues = new DestinationQueues(options.ledger);
    this.startedAt = options.clock.elapsed();
    this.tasks = new Tasks((error) => options.log.warn(`the outbox failed: ${errorText(error)}`));
    this.scheduled = new Set(this.queues.keys());
  }

  /** Returns the id of the message that the notice will be in, and whether the rate limit has no say in it. */
  addToDigest(destination: Destination, notice: Notice): { id: string; isExempt: boolean } {
    return this.queues.addToDigest(destination, notice, this.options.clock.now(), this.options.settings());
  }

  /** Returns whether the rate limit holds up the destination's open digest. */
  applyRateLimit(destination: Destination): boolean {
    return this.queues.applyRateLimit(destination, this.options.clock.now(), this.options.settings());
  }

  /** The next `dispatch` will look at this destination. */
  schedule(destination: Destination): void {
    this.scheduled.add(destinationKey(destination));
  }

  /** Starts sending to the scheduled destinations, except those that await a retry. It does not wait for delivery. */
  dispatch(): void {
    const keys = [...this.scheduled].filter((key) => !this.failures.has(key));
    this.scheduled.clear();
    for (const key of keys) this.serve(key);
  }

  /** Looks at every queue again without waiting for its retry, as after a change of settings. */
  wake(): void {
    for (const key of this.queues.keys()) this.serve(key);
  }

  idle(): Promise<void> {
    return this.tasks.idle();
  }

  /** From now on, digests skip `groupwait`. Returns how many messages were refused, plus the destinations that still fail. */
  async flush(): Promise<number> {
    this.flushing = true;
    for (const key of this.queues.keys()) if (!this.failures.has(key)) this.serve(key);
    await this.idle();
    return this.refusals + this.queues.keys().filter((key) => this.queues.get(key)?.letters.length).length;
  }

  stop(): void {
    this.stopped = true;
    for (const cancel of this.timers.values()) cancel();
  }

  private serve(key: string): void {
    if (this.sending.has(key) || this.stopped) return;
    this.timers.get(key)?.();
    this.timers.delete(key);
    this.sending.add(key);
    this.tasks.start(this.drain(key));
  }

  private async drain(key: string): Promise<void> {
    const { clock, settings, commit } = this.options;
    let wait: number | undefined = LONGEST_RETRY_MS;
    try {
      while (!this.stopped) {
        const destination = this.queues.get(key)?.destination;
        const next = this.queues.next(key, clock.now(), settings(), this.flushing);
        if (!destination || typeof next !== 'object') {
          if (destination && (await this.resendIfDue(key, destination))) continue;
          const waits = [next, destination && this.untilResend(key, destination)].filter(
            (one) => typeof one === 'number',
          );
          wait = waits.length > 0 ? Math.min(...waits) : undefined;
          break;
        }
        await commit(); // From here on the message's content and id are fixed, crash or no crash.
        const retry = await this.attempt(key, next, destination);
        await commit();
        if (retry !== undefined) {
          wait = retry;
          break;
        }
      }
    } finally {
      this.sending.delete(key);
      if (wait !== undefined && !this.stopped)
        this.timers.set(
          key,
          clock.after(wait, () => this.serve(key)),
        );
    }
  }

  private untilResend(key: string, destination: Destination): number | undefined {
    if (!this.queues.delivered.hasStanding(destination)) return undefined;
    const last = this.resentAt.get(key);
    // After a start they wait a moment, since the first snapshots may show that they have ended.
    const first = this.flushing ? 0 : this.startedAt + FIRST_RESEND_MS;
    const due = last === undefined ? first : last + (channelOf(destination).resendMs ?? 0);
    return Math.max(0, due - this.options.clock.elapsed());
  }

  /** It takes its turn in the destination's queue, so it cannot overtake an all-clear and open that alert again. */
  private async resendIfDue(key: string, destination: Destination): Promise<boolean> {
    const { clock, send, log } = this.options;
    if (this.untilResend(key, destination) !== 0) return false;
    this.resentAt.set(key, clock.elapsed());
    const notices = this.queues.delivered.standing(destination);
    await send({ id: '', at: clock.now(), notices, rest: [], limited: false }, destination).catch((error) =>
      log.warn(`cannot send the open alerts to ${describeDestination(destination)} again: ${errorText(error)}`),
    );
    return true;
  }

  /** Returns the milliseconds until the next try, if one is needed. */
  private async attempt(key: string, message: OutgoingMessage, destination: Destination): Promise<number | undefined> {
    const { clock, settings, log, send, onSent, onRefused, onDelayed } = this.options;
    try {
      await send(message, destination);
      if (!this.queues.delivered.hasStanding(destination)) this.resentAt.set(key, clock.elapsed());
      this.queues.delivered.record(destination, message);
      onSent(message, destination);
    } catch (error) {
      const { permanent = false, retryAfter = 0 } = error instanceof DeliveryError ? error : {};
      if (permanent) {
        if (!channelOf(destination).refusalIsNormal) this.refusals++;
        this.queues.delivered.record(destination, {
          ...message,
          notices: message.notices.filter(({ kind }) => kind === 'resolved'),
        });
        onRefused(message, destination, errorText(error));
      } else {
        const failures = this.failures.get(key) ?? 0;
        this.failures.set(key, failures + 1);
        const backoff = Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS);
        const wait = Math.max(backoff, Math.min(retryAfter, LONGEST_RETRY_AFTER_MS));
        log.warn(
          `cannot deliver to ${describeDestination(destination)}: ${errorText(error)}; it stays in the outbox, for another try in ${formatDuration(wait / 1000)}`,
        );
        onDelayed(message, destination, errorText(error));
        return wait;
      }
    }
    this.failures.delete(key);
    this.queues.finish(key, clock.now(), settings());
    return undefined;
  }
}
