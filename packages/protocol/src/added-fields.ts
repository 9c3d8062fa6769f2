import { MalformedMessage } from './malformed.ts';
import {
  type Messages,
  type Outcome,
  SERVICE_EVENTS,
  type ServiceEvent,
  type Topic,
  type Trouble,
} from './messages.ts';
import { isTime } from './validate-message.ts';

// An earlier release refuses outcomes and troubles of any version but 1, a host may publish on no other subjects, and
// the spool keeps no headers. So two later fields travel inside those of version 1, where they do no harm:
//
// - `Outcome.madeAt` follows the detail. An earlier notifier shows it as a part of that text.
// - `Trouble.event` is the topic, as JSON. An earlier notifier takes the empty text for the end of a trouble that it
//   never knew, and ignores it.

const MADE_AT = / \(made at (\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z)\)$/;
const EVENT_START = '{"version":1,"event":';

function foldOutcome(outcome: Outcome): Outcome {
  const { detail, madeAt } = outcome;
  return madeAt === undefined
    ? outcome
    : { ...outcome, detail: `${detail} (made at ${new Date(madeAt).toISOString()})` };
}

function unfoldOutcome(outcome: Outcome): Outcome {
  const found = MADE_AT.exec(outcome.detail);
  const madeAt = Date.parse(found?.[1] ?? '');
  return found && isTime(madeAt) ? { ...outcome, detail: outcome.detail.slice(0, found.index), madeAt } : outcome;
}

function foldTrouble(trouble: Trouble): Trouble {
  const { host, event } = trouble;
  return event ? { host, topic: JSON.stringify({ version: 1, event }), text: '' } : trouble;
}

function unfoldTrouble(trouble: Trouble): Trouble {
  const { host, topic } = trouble;
  if (trouble.text !== '' || !topic.startsWith(EVENT_START)) return trouble;
  const { at, action, text, instance }: ServiceEvent = JSON.parse(topic).event;
  const hasTexts = typeof text === 'string' && (instance === undefined || typeof instance === 'string');
  if (typeof at !== 'number' || !isTime(at) || !hasTexts) throw new MalformedMessage('its event is not whole');
  // A later release may have more kinds of event.
  if (!SERVICE_EVENTS.includes(action)) return trouble;
  return { host, topic: '', text: '', event: { at, action, text, instance } };
}

/** The message as its schema can hold it. */
export function foldAddedFields<T extends Topic>(topic: T, message: Messages[T]): Messages[T] {
  if (topic === 'outcomes') return foldOutcome(message as Outcome) as Messages[T];
  return topic === 'troubles' ? (foldTrouble(message as Trouble) as Messages[T]) : message;
}

/** The reverse of `foldAddedFields`. It throws if an event is damaged. */
export function unfoldAddedFields<T extends Topic>(topic: T, message: Messages[T]): Messages[T] {
  if (topic === 'outcomes') return unfoldOutcome(message as Outcome) as Messages[T];
  return topic === 'troubles' ? (unfoldTrouble(message as Trouble) as Messages[T]) : message;
}
