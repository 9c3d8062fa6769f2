import { descriptionOf } from '@sysranger/protocol';
import { isRepair } from '../catalogue/repairs.ts';
import { type Report, suggest } from '../parse/diagnostics.ts';
import { countableRules, countsHosts, rulesMatching } from '../program/counts.ts';
import { isEventTest } from '../program/events.ts';
import { namesIn } from '../program/needs.ts';
import type { Rule } from '../program/program.ts';
import { conditionsIn, inSequence } from '../program/steps.ts';
import { variablesOf } from '../program/template.ts';
import { isRecovery, walk } from '../program/walk.ts';
import type { WrittenRule } from './check-logic.ts';

const VIA_VARIABLES = ['host', 'rule'];

/** Whether no repair can be reached unless an event has just happened. */
function repairsOnlyOnEvent(rule: Rule): boolean {
  const isEvent = (place: number): boolean => {
    const call = rule.tests[place];
    return call !== undefined && !call.negated && (call.test.kind === 'changed' || isEventTest(call.test, rule));
  };
  if (!rule.tests.some((_, place) => isEvent(place))) return false;
  let reachesRepair = false;
  // Each repair is taken to fail, so that every branch is tried.
  walk(rule.body, {
    test: (place) => !isEvent(place),
    action(place) {
      const repairs = isRepair(rule.actions[place]?.action ?? { kind: '' });
      reachesRepair ||= repairs;
      return !repairs;
    },
  });
  return !reachesRepair;
}

function checkAtmost({ rule, marks }: WrittenRule, report: Report): void {
  if (!marks.atmost) return;
  if (!rule.actions.some(({ action }, place) => isRepair(action) && !isRecovery(rule, place)))
    report.error(marks.atmost, 'atmost limits repairs, and this rule has none', 'Remove it, or add the repair.');
  else if (repairsOnlyOnEvent(rule))
    report.error(
      marks.atmost,
      'this rule fires only on an event, so a host that had to wait would never ask again',
      'Test a state that lasts, such as down, or use config { fleetlimit(…) }.',
    );
}

function checkVia({ rule, marks, calls }: WrittenRule, report: Report): void {
  if (!marks.via) return;
  if (!rule.actions.some(({ action }) => action.kind === 'run'))
    report.error(marks.via, 'via says which host makes a run, and this rule has none', 'Remove it, or add run(…).');
  for (const [place, { action }] of rule.actions.entries()) {
    for (const [index, template] of action.kind === 'run' ? action.args.entries() : []) {
      const other = variablesOf(template).find((name) => !VIA_VARIABLES.includes(name));
      if (other === undefined) continue;
      const hint = `${rule.via} has not seen this snapshot, so only $host and $rule can be in the arguments.`;
      report.error(calls.action[place]?.args[index + 1] ?? marks.via, `with via, run cannot take $${other}`, hint);
    }
  }
}

function firesOnlyOnSilentHosts(rule: Rule): boolean {
  if (!descriptionOf(rule.kind).showsHostIsAlive) return false;
  return conditionsIn(rule, inSequence(rule.body)).some(
    ({ test, negated }) =>
      !negated && test.kind === 'compare' && test.field === 'silent' && test.operator.startsWith('g'),
  );
}

/** Finds the repairs that no host would be there to make. */
function checkWhoRepairs({ rule, calls }: WrittenRule, report: Report): void {
  for (const [place, { action }] of rule.actions.entries()) {
    const call = calls.action[place];
    if (!call || !isRepair(action) || (action.kind === 'run' && rule.via)) continue;
    const hint = `To have another host act, write via(HOST) ${action.kind === 'run' ? 'before it' : 'run(PROGRAM, $host)'}.`;
    if (countsHosts(rule)) report.error(call, `a count is of many hosts, so none of them can ${action.kind}`, hint);
    else if (firesOnlyOnSilentHosts(rule) && !isRecovery(rule, place))
      report.warn(call, `a silent host cannot ${action.kind}, so this always fails`, hint);
  }
}

/** Marks the rules that a `fleet` ruleset counts, and refuses a name that matches none. */
function resolveCounts(all: WrittenRule[], report: Report): void {
  const counting = all.filter(({ rule }) => countsHosts(rule));
  const countable = counting.length > 0 ? countableRules(all.map(({ rule }) => rule)) : [];
  for (const { rule, calls } of counting) {
    for (const name of namesIn([rule])) {
      for (const counted of rulesMatching([name], countable)) counted.rule.isCounted = true;
      const call = calls.test[rule.tests.findIndex(({ test }) => test === name)];
      for (const pattern of name.patterns.filter(({ negated }) => !negated)) {
        if (!call || rulesMatching([{ ...name, patterns: [pattern] }], countable).length > 0) continue;
        const labels = countable.map((one) => one.name);
        const hint =
          labels.length > 0 ? suggest(pattern.text, labels) : 'Give the rule a label, as in Rule(site) { … }.';
        report.error(call, `no rule about hosts has a label that matches "${pattern.text}"`, hint);
      }
    }
  }
}

/** Checks `atmost`, `via` and the counts, once all rules are known. */
export function checkFleetRules(all: WrittenRule[], report: Report): void {
  for (const written of all.filter(({ whole }) => whole)) {
    checkAtmost(written, report);
    checkVia(written, report);
    checkWhoRepairs(written, report);
  }
  resolveCounts(all, report);
}
