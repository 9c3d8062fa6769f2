import { isoTime, plural, printable, shorten } from '@sysranger/protocol';
import { countOf, MAX_SUBJECT_LENGTH, type Notice, type OutgoingMessage, type Tally } from '../model/notice.ts';
import { htmlOf } from '../report/html.ts';
import type { Wording } from '../report/wording.ts';

export function describeTally({ rule, kind, count, hosts, moreHosts }: Tally): string {
  const what = kind === 'resolved' ? `${plural(count, 'all-clear')} for` : `${count} from`;
  return printable(`${what} ${rule}, on ${hosts.join(', ')}${moreHosts ? ' and other hosts' : ''}`);
}

function digestEntry({ at, host, rule, subject, text }: Notice, index: number): string {
  const heading = printable(`--- ${index + 1}. ${isoTime(at)} ${host} ${rule}`);
  return [heading, ...(text.startsWith(subject.slice(0, -1)) ? [] : [subject]), text].join('\n');
}

/** What a digest says before and after the notices that it gives in full. */
function frameOf(message: OutgoingMessage): [before: string[], after: string[]] {
  const { notices, rest, limited } = message;
  const count = countOf(message);
  const tallied = countOf(message) - notices.length;
  if (count === 1 && tallied === 0) return [[], []];
  const tally = [`--- And ${tallied} more:`, ...rest.map(describeTally)].join('\n');
  return [
    [`${plural(count, 'notice')}${limited ? ', held back by the rate limit' : ''}.`],
    tallied > 0 ? [tally, 'sysranger history lists each of them.'] : [],
  ];
}

/** The HTML part of a mail. A mail that has only a site's own messages has none. */
export function composeHtml(message: OutgoingMessage): string | undefined {
  return message.notices.some(({ report }) => report) ? htmlOf(message.notices, ...frameOf(message)) : undefined;
}

/**
 * The subject and text of a message. A single notice is sent as it is. Several make a digest: their count, the first
 * few in full, and a tally of the rest.
 */
export function compose(message: OutgoingMessage): Wording {
  const { notices } = message;
  const count = countOf(message);
  const [first] = notices;
  if (count === 1 && first) return { subject: first.subject, text: first.text };

  const [before, after] = frameOf(message);
  const paragraphs = [...before, ...notices.map(digestEntry), ...after];
  return {
    subject: shorten(`${plural(count, 'notice')}${first ? `, first: ${first.subject}` : ''}`, MAX_SUBJECT_LENGTH),
    text: paragraphs.join('\n\n'),
  };
}
