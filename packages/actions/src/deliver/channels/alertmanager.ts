import { isoTime } from '@sysranger/protocol';
import { describeTally } from '../compose.ts';
import { withOptionLabels } from './alertmanager-labels.ts';
import type { Channel } from './channel.ts';
import { postJson, routeUrl } from './http.ts';

const API_PATH = '/api/v2/alerts';
const ALERTS_PER_REQUEST = 1000;
/** Extra lifetime for an alert, to cover the delay between a reminder falling due and its arrival. */
const MARGIN_SECONDS = 3600;

/** API v2. See https://prometheus.io/docs/alerting/latest/alerts_api/ */
export const alertmanager: Channel = {
  rateLimited: true,
  maxNotices: 100_000,
  // It keeps its alerts only in memory, and asks its clients to send them again.
  resendMs: 60_000,
  tracksAlerts: true,
  async send(delivery) {
    const { message, destination, settings, host: ownHost } = delivery;
    const url = await routeUrl(delivery);
    if (!url.pathname.endsWith(API_PATH)) url.pathname = url.pathname.replace(/\/$/, '') + API_PATH;
    const severity = destination.urgent ? 'critical' : 'warning';
    // Alertmanager resolves an alert by itself at `endsAt`. That is set far ahead, so that an outage of the monitor does not pass for a recovery.
    const expiresAt = isoTime(Date.now() + (2 * settings.repeat + MARGIN_SECONDS) * 1000);

    const alerts = message.notices.map(
      ({ kind, at, host, ruleset, rule, instance, openedAt, subject, text, options }) => ({
        labels: withOptionLabels({ alertname: rule, ruleset, host, instance, severity }, options),
        annotations: { summary: subject, description: text },
        // The watched host's clock may be ahead, and Alertmanager treats an alert that ends in the future as firing.
        startsAt: isoTime(Math.min(openedAt, at, Date.now())),
        endsAt: kind === 'resolved' ? isoTime(Math.min(at, Date.now())) : expiresAt,
      }),
    );
    // These have no `endsAt`, since no all-clear will come for them. They lapse after a few minutes.
    const tallyAlerts = message.rest.map((tally) => ({
      labels: { alertname: tally.rule, host: ownHost, instance: `more ${tally.kind}`, severity },
      annotations: { summary: describeTally(tally) },
    }));
    const all = [...alerts, ...tallyAlerts];
    for (let i = 0; i < all.length; i += ALERTS_PER_REQUEST) await postJson(url, all.slice(i, i + ALERTS_PER_REQUEST));
  },
};
