import type { Value } from '@sysranger/protocol';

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
  values: Record<string, Value>;
}

/** Notices of one rule that a message counts, but has no room to spell out. */
export interface Tally {
  rule: string;
  kind: Notice['kind'];
  count: number;
  /** The first few. */
  hosts: string[];
  moreHosts: boolean;
}

/** One message to one destination. Its id, and so its Message-ID, is the same however often it is tried. */
export interface OutgoingMessage {
  id: string;
  at: number;
  notices: Notice[];
  rest: Tally[];
  /** Some of it had to wait for the rate limit. */
  limited: boolean;
}

/** Where messages go. It holds no secret: a webhook is known by its contact and its place there. */
export interface Destination {
  /** Its name in channels/index.ts. */
  channel: string;
  /** A mail address, a console level, a user, or a contact's name in lower case. */
  address: string;
  /** Where the user's terminals are. */
  host?: string;
  /** Which list of the contact, and which of the routes of this channel in it. */
  route?: [list: 'mail' | 'page', index: number];
  /** Pages have a queue and a rate limit apart from mail, so that no storm of mail can hold them up. */
  urgent: boolean;
}

export function destinationKey({ channel, address, host, route, urgent }: Destination): string {
  return JSON.stringify([channel, address, route ?? host ?? null, urgent]);
}

export function countOf({ notices, rest }: OutgoingMessage): number {
  return rest.reduce((sum, { count }) => sum + count, notices.length);
}
