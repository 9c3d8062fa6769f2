import {
  fillTemplate,
  isAddress,
  type Message,
  optionNameIn,
  optionOf,
  ruleTitle,
  type Template,
  units,
  variablesOf,
} from '@sysranger/grammar';
import { descriptionOf, findValue, isoTime, printable, shorten } from '@sysranger/protocol';
import { formatLines } from '../model/log-lines.ts';
import { MAX_SUBJECT_LENGTH } from '../model/notice.ts';
import type { Report } from '../model/report-parts.ts';
import {
  type ActionContext,
  describeInstance,
  formatValue,
  lastReading,
  matchedLines,
  reasons,
  repairResults,
} from './action-context.ts';
import { findingsOf } from './findings.ts';
import { culpritsFor, formatProcessTable, processTableFor } from './process-table.ts';
import type { Reader } from './reader.ts';
import { sparedSentences } from './spared-sentences.ts';

// A site's own messages, and the one-line form that logs get. The standard report is in report/.

export interface Wording {
  subject: string;
  text: string;
  /** For the standard report: its parts, from which a mail's HTML is made. */
  report?: Report;
}

function delta({ rule, plan, tested }: ActionContext): string {
  const place = tested.findLast((one) => rule.tests[one]?.test.kind === 'compare') ?? -1;
  const test = rule.tests[place]?.test;
  if (test?.kind !== 'compare') return '0';
  const { value = null, growth = null } = plan.readings[place] ?? {};
  if (value === null) return 'unknown';
  return growth ? units[test.unit].format(growth) : '0';
}

function optionText({ heading: { facts } }: ActionContext, name: string): string {
  if (!facts.options) return 'unknown';
  const value = optionOf(facts, name);
  return value === '' ? 'on' : printable(value ?? 'not set');
}

/** The text for `$name` in a template. Line breaks and control characters in the value are made harmless. */
function variableText(context: ActionContext, name: string, reader: Reader = {}): string {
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
  const failure = name === 'error' && context.repairs.findLast(({ succeeded }) => !succeeded);
  if (failure && context.firing.values.error == null) return printable(failure.detail);
  if (name === 'top' && descriptionOf(context.rule.kind).topOf) {
    const culprits = culpritsFor(findingsOf(context), context, reader);
    const table = processTableFor(culprits, context, reader);
    return table ? formatProcessTable(table) : 'unknown';
  }
  if (!(name in context.firing.values)) {
    const option = optionNameIn(name);
    if (option) return optionText(context, option);
    if (name === 'error') return 'none';
    if (name === 'reason') return reasonOf(context);
    if (name === 'done') return repairResults(context).join('. ') || 'no repair';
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
    // Only an account's name may contain "@", or an option that is the whole recipient. The site chooses those, but
    // anyone can name a process or a file.
    const isAccount = one === 'user' || one === 'group' || descriptionOf(context.rule.kind).nameIs === 'account';
    const isWholeOption = template.length === 1 && optionNameIn(one) !== undefined;
    if ((found && found.value == null) || (!isAccount && !isWholeOption && text.includes('@'))) fit = false;
    return text;
  });
  return { name, fit: fit && (template.every((part) => typeof part === 'string') || isAddress(name)) };
}

function reasonOf(context: ActionContext): string {
  const { isRecovery, rule } = context;
  return reasons(context).join('; ') || `${isRecovery ? 'no longer trips' : 'matches'} ${ruleTitle(rule)}`;
}

function headline(context: ActionContext): string {
  const { heading, firing } = context;
  return `${describeInstance(heading.collector, firing.instance, firing.values.name)} on ${printable(heading.host)}: ${reasonOf(context)}`;
}

/** A text that gives only the first of several lines would lose the others. */
function withOtherLines(text: string, context: ActionContext): string {
  const { lines = [], count = 0 } = matchedLines(context) ?? {};
  if (count <= 1) return text;
  return `${text}\n\nThese lines matched too:\n${formatLines({ lines: lines.slice(1), count: count - 1 })}`;
}

/** What a log gets if the rule names no message. It keeps the words of the rule, which are easy to search for. */
export function oneLineReport(context: ActionContext): Wording {
  const text = [headline(context), ...repairResults(context)].join('. ');
  return { subject: shorten(headline(context), MAX_SUBJECT_LENGTH), text: withOtherLines(text, context) };
}

export function fillMessage(message: Message, context: ActionContext, reader: Reader): Wording {
  const fill = (template: Template): string => fillTemplate(template, (name) => variableText(context, name, reader));
  const subject = shorten(printable(fill(message.subject ?? [])).trim() || headline(context), MAX_SUBJECT_LENGTH);
  const used = [message.subject ?? [], message.body].flatMap(variablesOf);
  // A site's message may well say "was the largest". `$reason` says for itself that a larger one was spared.
  const spared = used.includes('reason') ? '' : sparedSentences(context, reader).join(' ');
  const text = spared ? `${fill(message.body)}\n\n${spared}` : fill(message.body);
  return { subject, text: used.includes('line') && !used.includes('lines') ? withOtherLines(text, context) : text };
}
