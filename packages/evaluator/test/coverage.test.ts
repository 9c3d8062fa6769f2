import { expect, test } from 'vitest';
import { programOf, START } from '../../../test/support/rig.ts';
import { compile } from '../src/compile.ts';
import { evaluate } from '../src/evaluate.ts';
import { compileRecheck } from '../src/recheck.ts';

const headingOf = (collector, host, options) => ({ host, collector, at: START, every: 30, facts: { options } });

/** The labels of the rules that fire and of those that are undecided. */
function outcome(text, heading, instance) {
  const program = programOf(text);
  const labelOf = (id) => program.rulesets.flatMap(({ rules }) => rules).find((rule) => rule.id === id).label;
  const { firings, undecided } = evaluate(compile(program), {
    heading,
    buckets: [{ index: 0, instances: [instance] }],
  });
  return {
    fired: firings.flatMap(({ plans }) => plans.map(({ rule }) => labelOf(rule))),
    undecided: undecided.map(([id]) => labelOf(id)),
  };
}

const DISKS = `
  Ruleset(db) collector(filesystem) host(db.*) option(role=db) { Rule(full) { pct(gt,90) run(/bin/true) } }
  Ruleset(all) collector(filesystem) { Rule(any) { pct(gt,90) log } }`;

test.each([
  ['db1', { role: 'db' }, ['full', 'any'], []],
  ['db1', { role: 'web' }, ['any'], []],
  ['web1', { role: 'db' }, ['any'], []],
  ['db1', null, ['any'], ['full']],
  ['web1', null, ['any'], []],
])('on %s with the options %j, %j fire and %j are undecided', (host, options, fired, undecided) => {
  const heading = headingOf('filesystem', host, options);
  const instance = { name: '/', pct: 95 };
  expect(outcome(DISKS, heading, instance)).toEqual({ fired, undecided });
  const program = programOf(DISKS);
  expect(compileRecheck(program)(program.rulesets[0].rules[0].id, 0, heading, instance)).toBe(fired.includes('full'));
});

const COUNTED = 'Ruleset(disks) collector(filesystem) { Rule(full) { pct(gt,90) } }';

test.each([
  ['fleet', {}, 'whole'],
  ['rack=a', { rack: 'a' }, 'racks'],
  ['role=db', { role: 'db' }, 'roles'],
])('the count for %s is seen only by its own ruleset', (host, options, label) => {
  const rules = `${COUNTED}
    Ruleset(whole) collector(fleet) { Rule(whole) { name(full) log } }
    Ruleset(racks) collector(fleet) per(rack) { Rule(racks) { name(full) log } }
    Ruleset(roles) collector(fleet) per(role) { Rule(roles) { name(full) log } }`;
  expect(outcome(rules, headingOf('fleet', host, options), { name: 'full' })).toEqual({
    fired: [label],
    undecided: [],
  });
});

test.each([
  ['number(ge,3)', 2, 1, true],
  ['number(ge,3)', 1, 1, false],
  ['number(ge,3)', 2, 0, false],
  ['number(eq,3)', 1, 5, true],
  ['number(eq,3)', 4, 5, false],
  ['number(ne,3)', 3, 1, true],
  ['not number(lt,3)', 2, 1, true],
  ['pct(ge,50)', 2, 3, true],
  ['pct(ge,50)', 2, 2, false],
  ['value(number,ge,3)', 2, 1, true],
  ['ratio(number,total,ge,0.5)', 2, 3, true],
  ['value(total,ge,11)', 2, 3, false],
])(
  '%s fails with %d firing, and whether %d unknown hosts keep its alert open is %s',
  (call, number, unknown, isOpen) => {
    const rules = `${COUNTED} Ruleset(count) collector(fleet) { Rule(many) { name(full) ${call} log } }`;
    const instance = { name: 'full', number, total: 10, pct: number * 10, unknown };
    expect(outcome(rules, headingOf('fleet', 'fleet', {}), instance)).toEqual({
      fired: [],
      undecided: isOpen ? ['many'] : [],
    });
  },
);
