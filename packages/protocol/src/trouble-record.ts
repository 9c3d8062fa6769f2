import { MalformedMessage } from './malformed.ts';
import { type EventReport, SERVICE_EVENTS, type ServiceEvent, type Trouble } from './messages.ts';
import { isTime } from './validate-message.ts';

// Troubles stay at version 1, for the reasons that `outcome-record.ts` gives. So a service's event travels as a trouble
// whose topic is JSON and whose text is empty. A notifier of release 0.2.0 takes that for the end of a trouble that
// it never knew, and ignores it.

const EVENT_START = '{"version":1,"event":';

export function troubleToRecord(message: Trouble | EventReport): Trouble {
  if (!('event' in message)) return message;
  return { host: message.host, topic: JSON.stringify({ version: 1, event: message.event }), text: '' };
}

/** It throws if an event is damaged. */
export function troubleFromRecord(record: Trouble): Trouble | EventReport {
  const { host, topic } = record;
  if (record.text !== '' || !topic.startsWith(EVENT_START)) return record;
  const { at, action, text, instance }: ServiceEvent = JSON.parse(topic).event;
  const hasTexts = typeof text === 'string' && (instance === undefined || typeof instance === 'string');
  if (typeof at !== 'number' || !isTime(at) || !hasTexts) throw new MalformedMessage('its event is not whole');
  // A later release may have more kinds of event.
  if (!SERVICE_EVENTS.includes(action)) return record;
  return { host, event: { at, action, text, instance } };
}
