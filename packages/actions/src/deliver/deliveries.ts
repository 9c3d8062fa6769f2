import { isoTime } from '@sysranger/protocol';
import type { Clock, Log } from '@sysranger/runtime';
import type { EventRecord } from '../history/records.ts';
import { countOf, type Destination, destinationKey, type OutgoingMessage } from '../model/notice.ts';
import { channelOf, describeDestination } from './channels/index.ts';
import { compose } from './compose.ts';
import type { OutboxOptions } from './outbox.ts';
import type { Troubles } from './troubles.ts';

/** The administrator is told when a message has been waiting for a destination for this long. */
const STUCK_MS = 30 * 60_000;

const MAX_ALERTS_RECORDED = 100;

export interface DeliveryOptions {
  host: string;
  clock: Clock;
  log: Log;
  record(event: EventRecord): void;
  trouble: Troubles['report'];
}

/** The outbox's callbacks: they record deliveries in the history, and report refusals and long delays as troubles. */
export function reportDeliveries({
  host,
  clock,
  log,
  record,
  trouble,
}: DeliveryOptions): Pick<OutboxOptions, 'onSent' | 'onRefused' | 'onDelayed'> {
  const recordSend = (
    message: OutgoingMessage,
    destination: Destination,
    outcome: 'done' | 'failed',
    detail?: string,
  ): void => {
    const to = [describeDestination(destination)];
    const text = compose(message).subject;
    record({
      at: isoTime(clock.now()),
      host,
      action: 'send',
      to,
      text,
      held: null,
      outcome,
      detail,
      notices: countOf(message),
      alerts: [
        ...new Set(
          message.notices.slice(0, MAX_ALERTS_RECORDED).flatMap(({ kind, alert }) => (kind === 'trouble' ? [] : alert)),
        ),
      ],
    });
  };

  return {
    onSent(message, destination) {
      if (channelOf(destination).rateLimited) recordSend(message, destination, 'done');
    },
    onRefused(message, destination, why) {
      recordSend(message, destination, 'failed', why);
      if (channelOf(destination).refusalIsNormal) return;
      const text = `${describeDestination(destination)} refused a message for good: ${why}`;
      log.warn(text);
      // A refused report of a trouble is not itself reported, since that could loop for ever.
      if (message.notices.every(({ kind }) => kind === 'trouble')) return;
      trouble(
        { host, topic: `refused ${message.id}`, text },
        destination,
        `The message was:\n\n${compose(message).text}`,
      );
    },
    onDelayed(message, destination, why) {
      if (clock.now() - message.at < STUCK_MS) return;
      const text = `notices for ${describeDestination(destination)} have been waiting since ${isoTime(message.at)}: ${why}`;
      trouble({ host, topic: `stuck ${destinationKey(destination)}`, text }, destination);
    },
  };
}
