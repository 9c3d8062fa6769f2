import type { Bus } from '@sysranger/bus';
import type { Outcome } from '@sysranger/protocol';
import { type Clock, within } from '@sysranger/runtime';
import type { Destination, OutgoingMessage } from '../../model/notice.ts';
import { compose } from '../compose.ts';
import type { Channel } from './channel.ts';
import { DeliveryError } from './channel.ts';

const ANSWER_TIMEOUT_MS = 10_000;
/** A message on a terminal is useful only at the time, so we stop trying after this long without an answer. */
const GIVE_UP_MS = 10 * 60_000;

export const terminal: Channel = {
  rateLimited: true,
  immediate: true,
  maxNotices: 3,
  refusalIsNormal: true,
  describe: ({ address, host }) => `the terminals of ${address} on ${host}`,
  send: 'by host',
};

/** Hands a message to the host that has the user's terminals, and waits for its answer. */
export class TerminalSender {
  private readonly waiting = new Map<string, (outcome: Outcome) => void>();
  private readonly firstTried = new Map<string, number>();

  constructor(
    private readonly bus: Bus,
    private readonly clock: Clock,
  ) {}

  async send(message: OutgoingMessage, { address: user, host = '' }: Destination): Promise<void> {
    const { id, at } = message;
    const key = `${id} ${host}`;
    const since = this.firstTried.get(id) ?? this.clock.elapsed();
    const answered = new Promise<Outcome>((resolve) => this.waiting.set(key, resolve));
    this.firstTried.set(id, since);
    const { text } = compose(message);
    await this.bus.publish('commands', { kind: 'tell', id, host, mode: 'live', at, user, text });
    const outcome = await within(this.clock, ANSWER_TIMEOUT_MS, answered);
    this.waiting.delete(key);
    const isFinal = outcome !== undefined || this.clock.elapsed() - since > GIVE_UP_MS;
    if (isFinal) this.firstTried.delete(id);
    if (outcome?.result !== 'done') throw new DeliveryError(outcome?.detail ?? 'the host gave no answer', isFinal);
  }

  onOutcome(outcome: Outcome): void {
    this.waiting.get(`${outcome.id} ${outcome.host}`)?.(outcome);
  }
}
