import { formatDuration } from '@sysranger/grammar';
import { errorText } from '@sysranger/protocol';
import type { Cancel } from '@sysranger/runtime';
import { Tasks } from '@sysranger/runtime';
import type { Destination, OutgoingMessage } from '../model/notice.ts';
import { DeliveryError } from './channels/channel.ts';
import { channelOf, describeDestination } from './channels/index.ts';
import type { DeliveryContext } from './context.ts';
import type { DeliveryReports } from './delivery-reports.ts';
import type { DestinationQueues } from './destination-queues.ts';
import type { Outbox } from './outbox.ts';

const FIRST_RETRY_MS = 1000;
const FIRST_RESEND_MS = 5000;
const LONGEST_RETRY_MS = 5 * 60_000;
const LONGEST_RETRY_AFTER_MS = 3600_000;

export interface DispatcherOptions {
  outbox: Outbox;
  reports: DeliveryReports;
  /** Throws if the message was not delivered. It is then tried again, unless the error is a permanent DeliveryError. */
  send(message: OutgoingMessage, destination: Destination): Promise<void>;
}

/**
 * Sends the outbox's messages, and tries again after a failure. Each destination is served apart from the others, so a
 * dead one delays only itself.
 */
export class Dispatcher {
  private readonly queues: DestinationQueues;
  private readonly tasks: Tasks;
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

  constructor(
    private readonly context: DeliveryContext,
    private readonly options: DispatcherOptions,
  ) {
    this.queues = options.outbox.queues;
    this.startedAt = context.clock.elapsed();
    this.tasks = new Tasks((error) => context.log.warn(`the outbox failed: ${errorText(error)}`));
  }

  /** Starts sending to the destinations with new notices, except those that await a retry. It does not wait for delivery. */
  dispatch(): void {
    const keys = this.options.outbox.takeChanged().filter((key) => !this.failures.has(key));
    for (const key of keys) this.serve(key);
  }

  /** Stores the ledger, and only then sends what is new, so a crash cannot forget a message that went out. */
  async commit(): Promise<void> {
    await this.context.committer.commit();
    this.dispatch();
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
    const { clock } = this.context;
    let wait: number | undefined = LONGEST_RETRY_MS;
    try {
      while (!this.stopped) {
        const destination = this.queues.get(key)?.destination;
        const next = this.queues.next(key, clock.now(), this.context.program.settings, this.flushing);
        if (!destination || typeof next !== 'object') {
          if (destination && (await this.resendIfDue(key, destination))) continue;
          const waits = [next, destination && this.untilResend(key, destination)].filter(
            (one) => typeof one === 'number',
          );
          wait = waits.length > 0 ? Math.min(...waits) : undefined;
          break;
        }
        await this.commit(); // From here on the message's content and id are fixed, crash or no crash.
        const retry = await this.attempt(key, next, destination);
        await this.commit();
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
    return Math.max(0, due - this.context.clock.elapsed());
  }

  /** It takes its turn in the destination's queue, so it cannot overtake an all-clear and open that alert again. */
  private async resendIfDue(key: string, destination: Destination): Promise<boolean> {
    const { clock, log } = this.context;
    const { send } = this.options;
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
    const { clock, log } = this.context;
    const { send, reports } = this.options;
    try {
      await send(message, destination);
      if (!this.queues.delivered.hasStanding(destination)) this.resentAt.set(key, clock.elapsed());
      this.queues.delivered.record(destination, message);
      reports.sent(message, destination);
    } catch (error) {
      const { permanent = false, retryAfter = 0 } = error instanceof DeliveryError ? error : {};
      if (permanent) {
        if (!channelOf(destination).refusalIsNormal) this.refusals++;
        this.queues.delivered.record(destination, {
          ...message,
          notices: message.notices.filter(({ kind }) => kind === 'resolved'),
        });
        reports.refused(message, destination, errorText(error));
      } else {
        const failures = this.failures.get(key) ?? 0;
        this.failures.set(key, failures + 1);
        const backoff = Math.min(FIRST_RETRY_MS * 2 ** failures, LONGEST_RETRY_MS);
        const wait = Math.max(backoff, Math.min(retryAfter, LONGEST_RETRY_AFTER_MS));
        log.warn(
          `cannot deliver to ${describeDestination(destination)}: ${errorText(error)}; it stays in the outbox, for another try in ${formatDuration(wait / 1000)}`,
        );
        reports.delayed(message, destination, errorText(error));
        return wait;
      }
    }
    this.failures.delete(key);
    this.queues.finish(key, clock.now(), this.context.program.settings);
    return undefined;
  }
}
