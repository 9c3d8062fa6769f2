import { isoTime } from '@sysranger/protocol';
import { countOf, type Destination, destinationKey, type OutgoingMessage } from '../model/notice.ts';
import { channelOf, describeDestination } from './channels/index.ts';
import { compose } from './compose.ts';
import type { DeliveryContext } from './context.ts';
import { DESTINATION_STUCK, type Troubles } from './troubles.ts';

/** The administrator is told when a message has been waiting for a destination for this long. */
const STUCK_MS = 30 * 60_000;

const MAX_ALERTS_RECORDED = 100;

/**
 * Records deliveries in the history, and reports refusals and long delays as troubles. The notices of those troubles
 * are stored in the same commit as the delivery's result.
 */
export class DeliveryReports {
  constructor(
    private readonly context: DeliveryContext,
    private readonly troubles: Troubles,
  ) {}

  sent(message: OutgoingMessage, destination: Destination): void {
    if (channelOf(destination).rateLimited) this.record(message, destination, 'done');
  }

  refused(message: OutgoingMessage, destination: Destination, why: string): void {
    const { host, log } = this.context;
    this.record(message, destination, 'failed', why);
    if (channelOf(destination).refusalIsNormal) return;
    const text = `${describeDestination(destination)} refused a message for good: ${why}`;
    log.warn(text);
    // A refused report of a trouble is not itself reported, since that could loop for ever.
    if (message.notices.every(({ kind }) => kind === 'trouble')) return;
    const appendix = `The message was:\n\n${compose(message).text}`;
    this.troubles.report({ host, topic: `refused ${message.id}`, text }, destination, appendix);
  }

  delayed(message: OutgoingMessage, destination: Destination, why: string): void {
    const { host, clock } = this.context;
    if (clock.now() - message.at < STUCK_MS) return;
    const text = `notices for ${describeDestination(destination)} have been waiting since ${isoTime(message.at)}: ${why}`;
    this.troubles.report({ host, topic: DESTINATION_STUCK.topicFor(destinationKey(destination)), text }, destination);
  }

  private record(
    message: OutgoingMessage,
    destination: Destination,
    outcome: 'done' | 'failed',
    detail?: string,
  ): void {
    const { host, clock, committer } = this.context;
    const ofAlerts = message.notices.slice(0, MAX_ALERTS_RECORDED).filter(({ kind }) => kind !== 'trouble');
    committer.record({
      at: isoTime(clock.now()),
      host,
      action: 'send',
      to: [describeDestination(destination)],
      text: compose(message).subject,
      held: null,
      outcome,
      detail,
      notices: countOf(message),
      alerts: [...new Set(ofAlerts.map(({ alert }) => alert))],
    });
  }
}
