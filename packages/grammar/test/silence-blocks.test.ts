import { expect, test } from 'vitest';
import { checkRulesText, fullHash } from '../src/index.ts';

const RULES = 'Ruleset(disks) collector(filesystem) { Rule(full) { pct(gt,90) log } }\n';
const errorsOf = (text) =>
  checkRulesText(text)
    .diagnostics.filter(({ severity }) => severity === 'error')
    .map(({ message, hint }) => `${message}. ${hint}`);

test.each([
  ['Silence(a) { rule(disk) }', 'there is no rule or ruleset "disk". Did you mean disks?'],
  ['Silence(a) { rule(disks:1) }', 'Give the rule a label'],
  ['Silence(a) { }', 'would hold everything'],
  ['Silence(a) { host(x) } Silence(A) { host(y) }', 'the name A is already used on line 2'],
  ['Silence { host(x) }', 'Silence(name)'],
  ['Silence(a) { host(x) host(y) }', 'already has its host'],
  ['Silence(a) { hosts(x) }', 'Did you mean host?'],
  ['Silence(a) { not host(x) }', 'not'],
  ['Silence(a) { rule }', 'rule(name…)'],
  ['Silence(a) { name(*x) }', 'bad pattern'],
  ['Silence(a) { during(25:00-26:00) }', 'not hours of the day'],
  ['Silence(a) { host(x)', 'expected "}"'],
])('%s is refused', (block, message) => {
  expect(errorsOf(RULES + block)).toEqual([expect.stringContaining(message)]);
});

test('a block may stand anywhere, in any case', () => {
  const block = 'SILENCE(night shift) { Rule(Disks/Full) name(/var/**/x) during(22:00-06:00) }\n';
  for (const text of [block + RULES, RULES + block])
    expect(checkRulesText(text).program.silences).toMatchObject([{ name: 'night shift', rules: ['disks/full'] }]);
});

test('the hash changes with what a block holds, and not with where it stands', () => {
  const hash = (text) => fullHash(checkRulesText(text).program);
  const block = 'Silence(a) { host(x) }\n';
  expect(hash(block + RULES)).toBe(hash(RULES + block));
  expect(new Set([RULES, RULES + block, RULES + block.replace('x', 'y')].map(hash)).size).toBe(3);
});
