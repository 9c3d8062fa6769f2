import { isoTime, plural, printable, shorten } from '@sysranger/protocol';
import { countOf, type Notice, type OutgoingMessage, type Tally } from './notice.ts';
import type { Wording } from './wording.ts';

export function describeTally({ rule, kind, count, hosts, moreHosts }: Tally): string {
  const what = kind === 'resolved' ? `${plural(count, 'all-clear')} for` : `${count} from`;
  return printable(`${what} ${rule}, on ${hosts.join(', ')}${moreHosts ? ' and other hosts' : ''}`);
}

function digestEntry({ at, host, rule, subject, text }: Notice, index: number): string {
  const heading = printable(`--- ${index + 1}. ${isoTime(at)} ${host} ${rule}`);
  return [heading, ...(text.startsWith(subject.slice(0, -1)) ? [] : [subject]), text].join('\n');
}

/**
 * The subject and text of a message. A single notice is sent as it is. Several make a digest: their count, the first
 * few in full, and a tally of the rest.
 */
export function compose(message: OutgoingMessage): Wording {
  const { notices, rest, limited } = message;
  const count = countOf(message);
  const [first] = notices;
  if (count === 1 && first) return { subject: first.subject, text: first.text };

  const tallied = count - notices.length;
  const paragraphs = [
    `${plural(count, 'notice')}${limited ? ', held back by the rate limit' : ''}.`,
    ...notices.map(digestEntry),
    ...(tallied > 0
      ? [[`--- And ${tallied} more:`, ...rest.map(describeTally)].join('\n'), 'sysranger history lists each of them.']
      : []),
  ];
  return {
    subject: shorten(`${plural(count, 'notice')}${first ? `, first: ${first.subject}` : ''}`, 160),
    text: paragraphs.join('\n\n'),
  };
}
