import { isoTime, shorten } from '@sysranger/protocol';
import { compose } from '../compose.ts';
import { countOf, type OutgoingMessage } from '../notice.ts';
import type { Channel } from './channel.ts';
import { postJson, requireRoute, routeUrl } from './http.ts';

const ENDPOINT = 'https://events.pagerduty.com/v2/enqueue';
const MAX_SUMMARY = 1024;

/**
 * A message with one notice opens an incident keyed by its alert, which the all-clear later resolves. A digest of
 * several opens one incident keyed by the message, which no all-clear resolves.
 */
function triggerFor(message: OutgoingMessage, urgent: boolean, host: string): object {
  const { subject, text } = compose(message);
  const only = countOf(message) === 1 ? message.notices[0] : undefined;
  return {
    event_action: 'trigger',
    dedup_key: only?.alert ?? message.id,
    client: 'System Ranger',
    payload: {
      summary: shorten(subject, MAX_SUMMARY),
      source: only?.host ?? host,
      severity: urgent ? 'critical' : 'warning',
      timestamp: isoTime(only?.at ?? message.at),
      component: only?.instance,
      group: only?.ruleset,
      class: only?.rule,
      custom_details: { ...only?.values, text },
    },
  };
}

/** Events API v2. Both kinds of event may safely be sent twice, so a message that fails half-way is simply sent again. */
export const pagerduty: Channel = {
  rateLimited: true,
  maxNotices: 25,
  tracksAlerts: true,
  async send(delivery) {
    const { message, destination, host, reveal } = delivery;
    const route = requireRoute(delivery);
    const url = await routeUrl(delivery, ENDPOINT);
    const key = route.kind === 'pagerduty' ? await reveal(route.key) : '';
    const withoutAllClears = { ...message, notices: message.notices.filter(({ kind }) => kind !== 'resolved') };
    const resolves = message.notices
      .filter(({ kind }) => kind === 'resolved')
      .map(({ alert }) => ({ event_action: 'resolve', dedup_key: alert }));
    for (const event of [
      ...(countOf(withoutAllClears) > 0 ? [triggerFor(withoutAllClears, destination.urgent, host)] : []),
      ...resolves,
    ]) {
      await postJson(url, { routing_key: key, ...event });
    }
  },
};
