import { deriveId, isoTime, shorten } from '@sysranger/protocol';
import { countOf, type Destination, destinationKey, type OutgoingMessage, withTally } from '../../model/notice.ts';
import { compose } from '../compose.ts';
import type { Channel } from './channel.ts';
import { postJson, requireRoute, routeUrl } from './http.ts';

const ENDPOINT = 'https://events.pagerduty.com/v2/enqueue';
const NOTICES_IN_FULL = 25;
/** An event may have 512 KB. These are in characters, each of which can take six bytes in JSON. */
const MAX_SUMMARY = 1024;
const MAX_TEXT = 50_000;
const MAX_FIELD = 255;
const MAX_VALUES = 100;

/** The destination is part of the key, so that a page triggers even if a mail has opened an incident for that alert. */
const dedupKey = (id: string, destination: Destination): string =>
  `${id}-${deriveId(destinationKey(destination)).slice(0, 8)}`;

const short = (text: string | undefined): string | undefined => text && shorten(text, MAX_FIELD);

/** A message with one notice opens an incident for its alert. A digest of several opens one incident for them all. */
function triggerFor(message: OutgoingMessage, destination: Destination, host: string): object {
  const { subject, text } = compose(withTally(message, NOTICES_IN_FULL));
  const only = countOf(message) === 1 ? message.notices[0] : undefined;
  const values = Object.entries(only?.values ?? {})
    .slice(0, MAX_VALUES)
    .map(([name, value]) => [shorten(name, 40), typeof value === 'string' ? short(value) : value]);
  return {
    event_action: 'trigger',
    dedup_key: dedupKey(only?.alert ?? message.id, destination),
    client: 'System Ranger',
    payload: {
      summary: shorten(subject.trim() || `${only?.rule} on ${only?.host}`, MAX_SUMMARY),
      source: short(only?.host ?? host),
      severity: destination.urgent ? 'critical' : 'warning',
      timestamp: isoTime(only?.at ?? message.at),
      component: short(only?.instance),
      group: short(only?.ruleset),
      class: short(only?.rule),
      custom_details: { ...Object.fromEntries(values), text: shorten(text, MAX_TEXT) },
    },
  };
}

/** Events API v2. Both kinds of event may safely be sent twice, so a message that fails half-way is simply sent again. */
export const pagerduty: Channel = {
  rateLimited: true,
  maxNotices: 100_000,
  tracksAlerts: true,
  incidentOf: (message, { alert }, destination) => dedupKey(countOf(message) === 1 ? alert : message.id, destination),
  async send(delivery) {
    const { message, destination, host, reveal } = delivery;
    const route = requireRoute(delivery);
    const url = await routeUrl(delivery, ENDPOINT);
    const key = route.kind === 'pagerduty' ? await reveal(route.key) : '';
    const news = { ...message, notices: message.notices.filter(({ kind }) => kind !== 'resolved') };
    const ended =
      message.endedIncidents ??
      message.notices.flatMap(({ kind, alert }) => (kind === 'resolved' ? dedupKey(alert, destination) : []));
    const events = [
      ...(countOf(news) > 0 ? [triggerFor(news, destination, host)] : []),
      ...ended.map((incident) => ({ event_action: 'resolve', dedup_key: incident })),
    ];
    for (const event of events) await postJson(url, { routing_key: key, ...event });
  },
};
