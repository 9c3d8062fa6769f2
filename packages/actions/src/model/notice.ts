import type { Facts, Value } from '@sysranger/protocol';
import type { Report } from './report-parts.ts';

export const MAX_SUBJECT_LENGTH = 160;

// The things that wait in the outbox. These are stored formats. Times are milliseconds since the epoch.

export interface Notice {
  kind: 'firing' | 'resolved' | 'trouble';
  at: number;
  host: string;
  ruleset: string;
  /** The rule's title. */
  rule: string;
  instance: string;
  /** The same for all the notices from an alert's opening to its all-clear. */
  alert: string;
  openedAt: number;
  /** The message that first told this recipient of the alert. */
  thread?: string;
  subject: string;
  text: string;
  /** Only for a channel that shows HTML, and only if the text is the standard report. */
  report?: Report;
  values: Record<string, Value>;
  /** The host's options, if they are known. */
  options?: Facts['options'];
}

/** Notices of one rule that a message only counts, because it has no room to give them in full. */
export interface Tally {
  rule: string;
  kind: Notice['kind'];
  count: number;
  /** The first few hosts that the notices are about. */
  hosts: string[];
  moreHosts: boolean;
}

/** One message to one destination. Its id, and so its Message-ID, is the same however often it is tried. */
export interface OutgoingMessage {
  id: string;
  at: number;
  notices: Notice[];
  rest: Tally[];
  /** The rate limit delayed some of its notices. */
  limited: boolean;
  /** For a service that tracks incidents: those that have no open alert left once these all-clears are in. */
  endedIncidents?: string[];
}

/** Where messages go. It holds no secret: a webhook is identified by its contact and `route`, and not by its URL. */
export interface Destination {
  /** The channel's name in channels/index.ts. */
  channel: string;
  /** A mail address, a console level, a user, or a contact's name in lower case. */
  address: string;
  /** Where the user's terminals are. */
  host?: string;
  /** Finds the route in the contact: `['page', 1]` is the second route of this channel in its `page` list. */
  route?: [list: 'mail' | 'page', index: number];
  /** True for a page. Pages have their own queue and rate limit, so that a flood of mail cannot hold them up. */
  urgent: boolean;
}

export function destinationKey({ channel, address, host, route, urgent }: Destination): string {
  return JSON.stringify([channel, address, route ?? host ?? null, urgent]);
}

export function countOf({ notices, rest }: OutgoingMessage): number {
  return rest.reduce((sum, { count }) => sum + count, notices.length);
}

const MAX_HOSTS_PER_TALLY = 5;

export function addToTally(rest: Tally[], { rule, kind, host }: Notice): void {
  let tally = rest.find((one) => one.rule === rule && one.kind === kind);
  if (!tally) {
    tally = { rule, kind, count: 0, hosts: [], moreHosts: false };
    rest.push(tally);
  }
  tally.count++;
  if (tally.hosts.includes(host)) return;
  if (tally.hosts.length < MAX_HOSTS_PER_TALLY) tally.hosts.push(host);
  else tally.moreHosts = true;
}

/** The message with only so many notices in full, and the others counted. */
export function withTally(message: OutgoingMessage, inFull: number): OutgoingMessage {
  const rest = structuredClone(message.rest);
  for (const notice of message.notices.slice(inFull)) addToTally(rest, notice);
  return { ...message, notices: message.notices.slice(0, inFull), rest };
}
