import type { ChannelName } from '../notice.ts';

export interface Traits {
  /** It reaches people, so digests and the rate limit apply. */
  limited: boolean;
  /** It does not wait for `groupwait`, although what comes at one moment is still one message. */
  prompt?: boolean;
  /** How many notices one message spells out. The rest are summed up. */
  keeps: number;
  /** The service keeps an incident open until it is told of the end, so it always gets all-clears. */
  tracksAlerts: boolean;
}

export const channelTraits: Record<ChannelName, Traits> = {
  mail: { limited: true, keeps: 25, tracksAlerts: false },
  slack: { limited: true, keeps: 10, tracksAlerts: false },
  webhook: { limited: true, keeps: 100, tracksAlerts: false },
  pagerduty: { limited: true, keeps: 25, tracksAlerts: true },
  alertmanager: { limited: true, keeps: 1000, tracksAlerts: true },
  tell: { limited: true, prompt: true, keeps: 3, tracksAlerts: false },
  syslog: { limited: false, keeps: 10_000, tracksAlerts: false },
  logfile: { limited: false, keeps: 100_000, tracksAlerts: false },
};
