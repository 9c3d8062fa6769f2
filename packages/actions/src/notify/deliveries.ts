import { isoTime } from '@sysranger/protocol';
import type { Clock, Log } from '@sysranger/runtime';
import type { EventRecord } from '../records.ts';
import { channelTraits } from './channels/traits.ts';
import { compose } from './compose.ts';
import { countOf, type Destination, describeDestination, destinationKey, type Letter } from './notice.ts';
import type { Notices } from './notices.ts';
import type { OutboxOptions } from './outbox.ts';

/** The administrator hears of a destination that has had a letter waiting for this long. */
const STUCK_MS = 30 * 60_000;

export interface DeliveryOptions {
  host: string;
  clock: Clock;
  log: Log;
  record(event: EventRecord): void;
  trouble: Notices['trouble'];
}

/** What the history and the administrator are told of each letter's fate. */
export function reportDeliveries({
  host,
  clock,
  log,
  record,
  trouble,
}: DeliveryOptions): Pick<OutboxOptions, 'onSent' | 'onRefused' | 'onDelayed'> {
  const note = (letter: Letter, destination: Destination, outcome: 'done' | 'failed', detail?: string): void => {
    const to = [describeDestination(destination)];
    const text = compose(letter).subject;
    record({
      at: isoTime(clock.now()),
      host,
      action: 'send',
      to,
      text,
      held: null,
      outcome,
      detail,
      notices: countOf(letter),
    });
  };

  return {
    onSent(letter, destination) {
      if (channelTraits[destination.channel].limited) note(letter, destination, 'done');
    },
    onRefused(letter, destination, why) {
      note(letter, destination, 'failed', why);
      // That a user is not logged in is no fault of the monitor's.
      if (destination.channel === 'tell') return;
      const text = `${describeDestination(destination)} refused a message for good: ${why}`;
      log.warn(text);
      // Reporting the refusal of such a report could go round for ever.
      if (letter.notices.every(({ kind }) => kind === 'trouble')) return;
      trouble(
        { host, topic: `refused ${letter.id}`, text },
        destination,
        `The message was:\n\n${compose(letter).text}`,
      );
    },
    onDelayed(letter, destination, why) {
      if (clock.now() - letter.at < STUCK_MS) return;
      const text = `notices for ${describeDestination(destination)} have been waiting since ${isoTime(letter.at)}: ${why}`;
      trouble({ host, topic: `stuck ${destinationKey(destination)}`, text }, destination);
    },
  };
}
