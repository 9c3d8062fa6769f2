import { oneOf, readInteger } from '../catalogue/arguments.ts';
import { actionNames } from '../catalogue/index.ts';
import { Mistake, type Report, suggest } from '../parse/diagnostics.ts';
import type { Text } from '../parse/syntax.ts';
import { matchesRuleName, type Rule } from '../program/program.ts';
import type { Expectation } from './scenario.ts';
import { readSpan, unquote } from './words.ts';

const HOLDS = ['repeat', 'rate', 'protected', 'limit', 'unknown', 'gone', 'dryrun', 'inhibited', 'silenced', 'waiting'];
const CLAUSES = ['at', 'on', 'to', 'host', 'by', 'held', 'saying', 'once', 'times'];
const FORM = 'The form is: expect mail to ann on 4242 at 5m..10m once';

function readClause(name: string, given: Text, rules: Rule[]): Partial<Expectation> {
  const text = unquote(given.text);
  if (name === 'at') return { at: readSpan(given) };
  if (name === 'held') return { held: oneOf(given, HOLDS, 'hold') };
  if (name === 'by' && !rules.some((rule) => matchesRuleName(text, rule)))
    throw new Mistake(
      given,
      `there is no rule or ruleset "${text}"`,
      suggest(text, [...new Set(rules.flatMap(({ ruleset, label }) => [ruleset, ...(label ? [label] : [])]))]),
    );
  return { [name]: text };
}

/** A line that begins with `expect` or `forbid`. */
export function checkExpectation(
  [verb, subject, ...words]: [Text, ...Text[]],
  rules: Rule[],
  report: Report,
): Expectation {
  if (!subject) throw new Mistake(verb, `${verb.text} needs an action`, FORM);
  const forbids = verb.text.toLowerCase() === 'forbid';
  const action = oneOf(subject, [...actionNames, forbids ? 'anything' : 'nothing'], 'action');
  const isNone = forbids || action === 'nothing';
  const expectation: Expectation = {
    line: report.lineOf(verb),
    source: report.source({ start: verb.start, end: (words.at(-1) ?? subject).end }),
    action: actionNames.includes(action) ? action : undefined,
    least: isNone ? 0 : 1,
    most: isNone ? 0 : Infinity,
    rest: isNone && words[0]?.text.toLowerCase() === 'else' && Boolean(words.shift()),
  };

  for (let word = words.shift(); word; word = words.shift()) {
    const isCount = words[0]?.text.toLowerCase() === 'times' && Boolean(words.shift());
    const name = isCount ? 'times' : oneOf(word, CLAUSES, 'clause');
    if (name === 'once' || name === 'times') {
      if (isNone) throw new Mistake(word, 'what is forbidden takes no count', 'Use expect, with the exact count.');
      expectation.least = expectation.most = name === 'once' ? 1 : readInteger('times', word, 1, 1e6);
      continue;
    }
    const given = words.shift();
    if (!given) throw new Mistake(word, `something must follow "${word.text}"`, FORM);
    if (name in expectation) throw new Mistake(word, `this line already has "${name}"`, 'Write a line for each.');
    Object.assign(expectation, readClause(name, given, rules));
  }
  return expectation;
}
