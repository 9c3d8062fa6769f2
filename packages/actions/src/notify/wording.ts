import {
  fillTemplate,
  isAddress,
  isUnit,
  type Message,
  type Rule,
  ruleTitle,
  type Template,
  type Test,
  units,
  variablesOf,
} from '@sysranger/grammar';
import {
  descriptionOf,
  type Field,
  type Firing,
  fieldsOf,
  findValue,
  type Heading,
  isoTime,
  listsProcesses,
  type Plan,
  printable,
  type Reading,
  shorten,
} from '@sysranger/protocol';
import type { Alert } from './alerts.ts';
import type { Lines } from './log-lines.ts';
import { formatLines } from './log-lines.ts';

/** A rule part-way through its plan, for one instance. */
export interface ActionContext {
  heading: Heading;
  alert: Alert;
  /** The alert has closed, and these are the actions after `recovered`. */
  isRecovery?: boolean;
  firing: Firing;
  rule: Rule;
  plan: Plan;
  /** The indexes in `rule.tests` of the tests that have been run so far, in order. */
  tested: number[];
  /** A description of the result of each repair so far. */
  done: string[];
  /** Names something new that a repair has done, in place of `plan.change`. */
  change?: string;
}

export interface Wording {
  subject: string;
  text: string;
}

const MAX_SUBJECT_LENGTH = 160;
const MAX_LINE_LENGTH = 500;

export function formatValue(kind: Field['kind'], value: unknown): string {
  if (value === null || value === undefined) return 'unknown';
  if (typeof value === 'number' && (isUnit(kind) || kind === 'any'))
    return units[kind === 'any' ? 'count' : kind].format(value);
  if (typeof value !== 'object') return printable(String(value));
  return printable(
    Object.entries(value)
      .map(([key, one]) => (one === '' ? key : `${key}=${one}`))
      .join(' '),
  );
}

/** The reading of the last test of this kind that passed or, if none passed, of the last one that was run. */
function lastReading({ rule, plan, tested }: ActionContext, kind: Test['kind']): Reading | undefined {
  const places = tested.filter((place) => rule.tests[place]?.test.kind === kind);
  return plan.readings[places.findLast((place) => plan.readings[place]?.result === 'passed') ?? places.at(-1) ?? -1];
}

/** The lines that the rule's `match` found, if it has one. */
export function matchedLines(context: ActionContext): Lines | undefined {
  const { text, value, result } = lastReading(context, 'match') ?? {};
  const lines = text?.split('\n');
  return lines && result === 'passed' ? { lines, count: value ?? lines.length } : undefined;
}

function delta({ rule, plan, tested }: ActionContext): string {
  const place = tested.findLast((one) => rule.tests[one]?.test.kind === 'compare') ?? -1;
  const test = rule.tests[place]?.test;
  if (test?.kind !== 'compare') return '0';
  const { value = null, growth = null } = plan.readings[place] ?? {};
  return value === null ? 'unknown' : growth ? units[test.unit].format(growth) : '0';
}

/** The text for `$name` in a template. Line breaks and control characters in the value are made harmless. */
function variableText(context: ActionContext, name: string): string {
  const { variables = [] } = descriptionOf(context.rule.kind);
  if (name === 'host') return printable(context.heading.host);
  if (name === 'rule') return ruleTitle(context.rule);
  if (name === 'delta') return delta(context);
  if (name === 'strikes') return formatValue('count', lastReading(context, 'strikes')?.value);
  if (name === 'line' && variables.includes(name))
    return formatValue('text', lastReading(context, 'match')?.text?.split('\n')[0]);
  if (name === 'lines' && variables.includes(name))
    return formatLines(matchedLines(context) ?? { lines: ['unknown'], count: 1 });
  if (name === 'fullin' && variables.includes(name))
    return formatValue('duration', lastReading(context, 'fullin')?.value);
  if (!(name in context.firing.values)) {
    if (name === 'reason') return reasonOf(context);
    if (name === 'done') return context.done.map(printable).join('. ') || 'no repair';
    if (name === 'date') return isoTime(context.heading.at);
  }
  const { field, value } = findValue(context.rule.kind, context.heading.facts, context.firing.values, name) ?? {};
  return formatValue(field?.kind ?? 'text', value);
}

/**
 * Fills in the variables of a recipient, such as `$user`. `fit` is false if a value is unknown, if the result is not an
 * address, or if a value could redirect the mail, as a process named `eve@example.org` would.
 */
export function fillRecipient(template: Template, context: ActionContext): { name: string; fit: boolean } {
  let fit = true;
  const name = fillTemplate(template, (one) => {
    const text = variableText(context, one);
    const found = findValue(context.rule.kind, context.heading.facts, context.firing.values, one);
    // Only an account's name may contain "@": the site chooses those, but anyone can name a process or a file.
    const isAccount = one === 'user' || one === 'group' || descriptionOf(context.rule.kind).nameIs === 'account';
    if ((found && found.value == null) || (!isAccount && text.includes('@'))) fit = false;
    return text;
  });
  return { name, fit: fit && (template.every((part) => typeof part === 'string') || isAddress(name)) };
}

/** "process 4242 (httpd)", or "filesystem /var". */
export function describeInstance(collector: string, instance: string, name?: unknown): string {
  return printable(
    `${collector} ${instance}${listsProcesses(collector) && typeof name === 'string' ? ` (${name})` : ''}`,
  );
}

/** Each test that passed, with the value that it saw. Tests that only select a name or a host are left out. */
export function reasons({ rule, plan, tested, firing }: ActionContext): string[] {
  return tested.flatMap((place) => {
    const { test, source } = rule.tests[place] ?? {};
    const { result, value = null, growth = null, text } = plan.readings[place] ?? {};
    if (
      !test ||
      !source ||
      result !== 'passed' ||
      test.kind === 'select' ||
      test.kind === 'host' ||
      test.kind === 'member'
    )
      return [];
    if (test.kind === 'flag' && firing.values.error) return [printable(`${source}: ${firing.values.error}`)];
    if (text) return [printable(`${source}: ${shorten(text.split('\n')[0] ?? '', MAX_LINE_LENGTH)}`)];
    if (value !== null && (test.kind === 'strikes' || test.kind === 'count' || test.kind === 'fullin'))
      return [`${printable(source)} at ${units[test.kind === 'fullin' ? 'duration' : 'count'].format(value)}`];
    if (value !== null && (test.kind === 'average' || test.kind === 'choose'))
      return [`${printable(source)} at ${units[test.unit].format(value)}`];
    if (test.kind !== 'compare' || value === null) return [printable(source)];
    const { format } = units[test.unit];
    const grew = growth !== null && growth > 0 && test.thresholds.some((threshold) => threshold.growth !== undefined);
    return [`${printable(source)} at ${format(value)}${grew ? `, up ${format(growth)}` : ''}`];
  });
}

function reasonOf(context: ActionContext): string {
  const { isRecovery, rule } = context;
  return reasons(context).join('; ') || `${isRecovery ? 'no longer trips' : 'matches'} ${ruleTitle(rule)}`;
}

function headline(context: ActionContext): string {
  const { heading, firing } = context;
  return `${describeInstance(heading.collector, firing.instance, firing.values.name)} on ${printable(heading.host)}: ${reasonOf(context)}`;
}

export function standardReport(context: ActionContext): string {
  const { heading, firing, rule, done } = context;
  const known = fieldsOf(rule.kind, firing.values).filter(({ name }) => (firing.values[name] ?? '') !== '');
  const rows = [
    ['Rule', `${rule.label ? `${rule.label}, in ` : ''}ruleset ${rule.ruleset}, line ${rule.line}`],
    ['Seen', isoTime(heading.at)],
    ...done.map((text) => ['Done', text]),
    ...known.map(({ name, kind }) => [`  ${printable(name)}`, formatValue(kind, firing.values[name])]),
  ];
  const width = Math.max(...rows.map(([name = '']) => name.length)) + 2;
  return [headline(context), '', ...rows.map(([name, text]) => `${name}:`.padEnd(width) + text)].join('\n');
}

export function oneLineReport(context: ActionContext): string {
  return [headline(context), ...context.done].join('. ');
}

/** The subject and text of a notice: from the site's own message if the rule names one, and else the standard ones. */
export function wordNotice(
  context: ActionContext,
  message: Message | undefined,
  standardText: (context: ActionContext) => string,
): Wording {
  const fill = (template: Template): string => fillTemplate(template, (name) => variableText(context, name));
  const subject = shorten(printable(fill(message?.subject ?? [])).trim() || headline(context), MAX_SUBJECT_LENGTH);
  const text = message ? fill(message.body) : standardText(context);
  // A text that gives only the first of several lines would lose the others.
  const used = message ? [message.subject ?? [], message.body].flatMap(variablesOf) : ['line'];
  const { lines = [], count = 0 } = (used.includes('line') && !used.includes('lines') && matchedLines(context)) || {};
  if (count <= 1) return { subject, text };
  return {
    subject,
    text: `${text}\n\nThese lines matched too:\n${formatLines({ lines: lines.slice(1), count: count - 1 })}`,
  };
}
