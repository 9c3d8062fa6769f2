import type { CollectorName } from '@sysranger/protocol';
import { argument, checkCount } from '../catalogue/arguments.ts';
import { readOptionName } from '../catalogue/budgets.ts';
import { readHostTest } from '../catalogue/selections.ts';
import { settingEntries } from '../catalogue/settings.ts';
import { Mistake, type Report, suggest } from '../parse/diagnostics.ts';
import type { Call } from '../parse/syntax.ts';
import { countsHosts } from '../program/counts.ts';
import type { Ruleset } from '../program/program.ts';
import { readUrgent } from './check-urgent.ts';

const HOST_TESTS = ['host', 'option', 'arch'] as const;
const OPTIONAL = ['every', 'urgent', 'per', ...HOST_TESTS];

export type RulesetHeading = Partial<Pick<Ruleset, 'collector' | 'every' | 'urgent' | 'per' | 'covers'>>;

function readCollector(call: Call, known: CollectorName[]): CollectorName {
  checkCount(call, { usage: 'collector(name)', takes: [1, 1] });
  const given = argument(call);
  const name = given.text.toLowerCase();
  if (known.includes(name)) return name;
  throw new Mistake(given, `there is no collector "${given.text}"`, suggest(name, known));
}

function readAttribute(call: Call, found: RulesetHeading, known: CollectorName[], report: Report): void {
  const name = call.word.text.toLowerCase();
  if (Object.hasOwn(found, name))
    throw new Mistake(call, `this ruleset already has its ${name}`, 'Remove one of the two.');
  const hostTest = HOST_TESTS.find((kind) => kind === name);
  if (hostTest) {
    checkCount(call, { usage: `${name}(pattern…)`, takes: [1, Infinity] });
    found.covers = [...(found.covers ?? []), readHostTest(hostTest, call, report)];
  } else if (name === 'collector') found.collector = readCollector(call, known);
  else if (name === 'urgent') found.urgent = readUrgent(call, report);
  else if (name === 'every') {
    checkCount(call, settingEntries.every);
    found.every = settingEntries.every.read(call, report);
  } else if (name === 'per') {
    checkCount(call, { usage: 'per(option)', takes: [1, 1] });
    found.per = readOptionName(argument(call));
  } else if (name === 'not')
    throw new Mistake(call.word, 'a heading cannot take "not"', 'Put "!" in the pattern, as in option(!batch).');
  else throw new Mistake(call.word, `a ruleset has no "${call.word.text}"`, suggest(name, ['collector', ...OPTIONAL]));
}

/** Reads the calls between a ruleset's name and its brace. */
export function readHeading(head: Call, attributes: Call[], known: CollectorName[], report: Report): RulesetHeading {
  const found: RulesetHeading = {};
  for (const call of attributes.filter(({ broken }) => !broken))
    report.attempt(() => readAttribute(call, found, known, report));
  if (attributes.every(({ word }) => OPTIONAL.includes(word.text.toLowerCase()))) {
    const hint = `Add collector(…) before the brace, with one of ${known.join(', ')}.`;
    report.error(head, 'this ruleset has no collector', hint);
  }
  return found;
}

/** `per` is only for counts, and a count has no facts but the option that names its group. */
export function checkGrouping(ruleset: Pick<Ruleset, 'kind' | 'per'>, attributes: Call[], report: Report): void {
  const { per } = ruleset;
  for (const call of attributes) {
    const name = call.word.text.toLowerCase();
    if (!countsHosts(ruleset)) {
      const hint = 'Use it with collector(fleet). To limit repairs in each group, write atmost(1, per=OPTION).';
      if (name === 'per') report.error(call, 'only a ruleset that counts hosts can have per', hint);
      continue;
    }
    const choosesGroups = name === 'option' && call.args.every(({ text }) => /^!?([^=]*)/.exec(text)?.[1] === per);
    if (name === 'urgent' || (HOST_TESTS.some((kind) => kind === name) && !choosesGroups)) {
      const hint = 'Put it in the heading of the ruleset whose rule is counted.';
      report.error(call, `a count is of many hosts, so its ruleset cannot have this ${name}`, hint);
    }
  }
}
