import { isRepair } from '../../catalogue/repairs.ts';
import type { Report } from '../../parse/diagnostics.ts';
import { testsExistence } from '../../program/missing-names.ts';
import { type Logic, ruleTitle, type Step } from '../../program/program.ts';
import { type Condition, inSequence, leavesOf } from '../../program/steps.ts';
import { reachesAction } from '../../program/walk.ts';
import type { WrittenRule } from '../check-logic.ts';
import { isWithin } from './ranges.ts';
import { visitSteps } from './steps.ts';

/** Comparing each rule with all those above it takes time that grows with the square of their number. */
const MAX_RULES_ABOVE = 100;

interface Path {
  logic: Logic;
  steps: Step[];
}

function testImplies(
  { test: known, negated: a }: Omit<Condition, 'place'>,
  { test: wanted, negated: b }: Omit<Condition, 'place'>,
): boolean {
  if (known.kind !== wanted.kind || Boolean(a) !== Boolean(b)) return false;
  if (
    !a &&
    known.kind === 'compare' &&
    wanted.kind === 'compare' &&
    known.field === wanted.field &&
    isWithin(known, wanted)
  )
    return true;
  if (!a && known.kind === 'average' && wanted.kind === 'average')
    return known.field === wanted.field && known.seconds === wanted.seconds && isWithin(known, wanted);
  if (!a && known.kind === 'for' && wanted.kind === 'for') return known.seconds >= wanted.seconds;
  if (!a && known.kind === 'select' && wanted.kind === 'select' && known.field === wanted.field) {
    const isPlain = [...known.patterns, ...wanted.patterns].every(({ negated }) => !negated);
    if (isPlain) return known.patterns.every(({ text }) => wanted.patterns.some((other) => other.text === text));
  }
  return JSON.stringify(known) === JSON.stringify(wanted);
}

/** Whether `step` of `logic` is sure to succeed once all the steps of `known` have. Repairs are assumed to succeed. */
function implies(known: Path, logic: Logic, step: Step, before: Step[]): boolean {
  if (step.kind === 'action' || step.kind === 'optional') return true;
  if (step.kind === 'choice' && step.steps.some((branch) => implies(known, logic, branch, before))) return true;
  if (step.kind === 'sequence')
    return inSequence(step).every((inner, i, all) => implies(known, logic, inner, [...before, ...all.slice(0, i)]));
  return known.steps.some((own, index) => {
    if (own.kind === 'choice')
      return own.steps.every((branch) => implies({ ...known, steps: inSequence(branch) }, logic, step, before));
    const have = own.kind === 'test' && known.logic.tests[own.place];
    const want = step.kind === 'test' && logic.tests[step.place];
    if (!have || !want || !testImplies(have, want)) return false;
    // A timer runs while the tests before it hold, so those must follow from the ones before the other timer.
    const isTimed = want.test.kind === 'for' || want.test.kind === 'count';
    return (
      !isTimed ||
      implies({ ...known, steps: known.steps.slice(0, index) }, logic, { kind: 'sequence', steps: before }, [])
    );
  });
}

/** What must succeed before the first action is reached. */
function conditionOf(logic: Logic, step: Step): Path {
  const steps = inSequence(step);
  const end = steps.findIndex(reachesAction);
  return { logic, steps: end < 0 ? steps : steps.slice(0, end) };
}

/** What must succeed for the rule to end its ruleset. `largest` ends it for every instance that gets that far. */
function endingOf({ body, tests }: Logic): Step {
  const steps = inSequence(body);
  const choice = steps.findIndex((step) => step.kind === 'test' && tests[step.place]?.test.kind === 'choose');
  return { kind: 'sequence', steps: choice < 0 ? steps : steps.slice(0, choice) };
}

/** `above` has the earlier rules of its ruleset. */
export function questionOrderOfRules({ rule, head }: WrittenRule, above: WrittenRule[], report: Report): void {
  const condition = conditionOf(rule, rule.body);
  const first = above
    .slice(-MAX_RULES_ABOVE)
    .find(
      ({ rule: other }) =>
        !other.continues &&
        (testsExistence(other) || !testsExistence(rule)) &&
        implies(condition, other, endingOf(other), []),
    );
  if (first)
    report.warn(
      head,
      `this rule is never reached: whenever it would succeed, ${ruleTitle(first.rule)} has ended the ruleset`,
      `Put the stricter rule first, or add continue to the one on ${report.placeOf(first.head)}.`,
    );
}

/** In `a or b`, b is tried only if a fails. */
export function questionBranches({ rule, calls }: WrittenRule, report: Report): void {
  const hasRepair = (step: Step): boolean =>
    leavesOf(step).some(
      ({ kind, place }) => kind === 'action' && isRepair(rule.actions[place]?.action ?? { kind: '' }),
    );
  visitSteps(rule.body, (step, before) => {
    if (step.kind !== 'choice') return;
    for (const [index, branch] of step.steps.entries()) {
      const earlier = step.steps
        .slice(0, index)
        .find((other) => !hasRepair(other) && implies(conditionOf(rule, branch), rule, other, []));
      const [leaf] = leavesOf(branch);
      const call = leaf && calls[leaf.kind][leaf.place];
      if (!earlier || !call || !reachesAction(branch)) continue;
      if (earlier.kind !== 'action')
        report.warn(
          call,
          'this branch is never reached, since an earlier one succeeds whenever it would',
          'Put the stricter branch first.',
        );
      else {
        const repair = before.findLast(hasRepair);
        const [first] = repair ? leavesOf(repair) : [];
        const done = first && rule.actions[first.place]?.source;
        const told = rule.actions[earlier.place]?.source;
        const hint = done
          ? `To do this when the repair fails, write { ${done} ${told} } or ${report.source(call)}.`
          : 'Remove "or" to do both.';
        report.warn(call, `this is never reached: "or" applies only to ${told}, and a notice always succeeds`, hint);
      }
    }
  });
}
