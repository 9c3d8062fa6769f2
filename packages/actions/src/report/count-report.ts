import { conditionsIn, inSequence, namesIn, type Rule } from '@sysranger/grammar';
import { descriptionOf, findField, plural, printable, schemaOf, shorten } from '@sysranger/protocol';
import { MAX_SUBJECT_LENGTH } from '../model/notice.ts';
import type { ActionContext } from './action-context.ts';

/** What a rule says of the hosts on which it fires, as it follows "3 of 5 hosts". */
export function faultOf(rule: Rule, name: string): string {
  const { noun = rule.collector, zeroMeans, showsHostIsAlive } = descriptionOf(rule.kind);
  const tests = conditionsIn(rule, inSequence(rule.body)).filter(({ negated }) => !negated);
  const [only, ...others] = namesIn([rule]).flatMap(({ patterns }) => patterns);
  const thing = only && others.length === 0 ? `the ${noun} ${only.text}` : `one of their ${noun}s`;
  for (const { test } of tests) {
    const isAbove = test.kind === 'compare' && test.operator.startsWith('g');
    if (showsHostIsAlive && isAbove && test.field === 'silent') return 'have stopped reporting';
    const isZero = test.kind === 'compare' && test.field === 'number' && test.operator === 'lt';
    if (zeroMeans && isZero && test.thresholds[0]?.level === 1) return `report that ${thing} ${zeroMeans}`;
    const phrase =
      test.kind === 'flag' && findField(schemaOf(rule.kind), test.field)?.phrase?.split('|')[test.wanted ? 0 : 1];
    if (phrase) return `report that ${thing} ${phrase}`;
  }
  return `match the rule ${name}`;
}

const SINGULAR: Record<string, string> = { have: 'has', report: 'reports', match: 'matches' };

/** "rack a", or "the fleet". */
export function describeGroup(group: string): string {
  return printable(group.includes('=') ? group.replace('=', ' ') : 'the fleet');
}

/** The notice for a rule that judges a count: its subject, and the paragraphs that name the hosts. */
export function countReportOf({ firing, heading, isCause }: ActionContext): { subject: string; paragraphs: string[] } {
  const { name, number, total, unknown, fault, hosts, unknownhosts } = firing.values;
  const words = String(fault ?? `match the rule ${name}`);
  const agreeing = number === 1 ? words.replace(/^\w+/, (verb) => SINGULAR[verb] ?? verb) : words;
  const share =
    total == null ? plural(Number(number), 'host') : `${number ?? 'some'} of ${plural(Number(total), 'host')}`;
  const found = printable(`${share} ${agreeing}`);
  const isUnsure = Number(unknown) > 0;
  const paragraphs = [
    `In ${describeGroup(heading.host)}, ${found}.`,
    hosts ? printable(`Hosts: ${hosts}.`) : '',
    isUnsure
      ? printable(
          `${unknown} more ${unknown === 1 ? 'is' : 'are'} silent, or cannot tell yet${unknownhosts ? `: ${unknownhosts}` : ''}.`,
        )
      : '',
    isCause ? 'Their own notices are held while this lasts.' : '',
  ];
  const title = heading.host.includes('=') ? describeGroup(heading.host) : printable(heading.host);
  return { subject: shorten(`${title}: ${found}`, MAX_SUBJECT_LENGTH), paragraphs: paragraphs.filter(Boolean) };
}
