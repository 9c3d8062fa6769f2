import { type CollectorKind, descriptionOf, hasProcesses } from '@sysranger/protocol';
import type { Report } from '../../parse/diagnostics.ts';
import { needsOf } from '../../program/needs.ts';
import type { Program } from '../../program/program.ts';
import { type Condition, conditionsIn } from '../../program/steps.ts';
import type { Measure } from '../../program/test-kinds.ts';
import { formatDuration } from '../../program/units.ts';
import type { WrittenRule } from '../check-logic.ts';
import { canAllPass } from './ranges.ts';
import { visitSteps } from './steps.ts';

const CAN_BE_NEGATIVE = new Set(['expires', 'temperature', 'nice', 'utcoffset']);

/** The least and the most that a measure can be. */
function boundsOf({ from, field, unit, ratio }: Measure, kind: CollectorKind): [number, number] {
  const { identity, nameIs, absentKeepsAlertOpen } = descriptionOf(kind);
  if (ratio || CAN_BE_NEGATIVE.has(field) || (from === 'instance' && nameIs === 'text')) return [-Infinity, Infinity];
  if (field === 'number') return [nameIs === 'account' ? 1 : 0, absentKeepsAlertOpen ? 1 : Infinity];
  // The processor time of processes is counted in cores, and so can pass 100.
  const isShare = unit === 'percent' && (field !== 'cpu' || identity === 'host');
  return [0, isShare ? 100 : Infinity];
}

const wants = ({ test, negated }: Condition, field: string, wanted: boolean): boolean =>
  test.kind === 'flag' && test.field === field && (test.wanted !== Boolean(negated)) === wanted;

const plainNames = ({ test, negated }: Condition): string[] | undefined =>
  test.kind === 'select' &&
  !negated &&
  test.patterns.every(({ text, negated: not }) => !not && /^[a-z_/][\w/-]*$/i.test(text))
    ? test.patterns.map(({ text }) => text)
    : undefined;

/** Why `later` cannot pass once `earlier` has, and what to write instead. */
function conflictOf(earlier: Condition, later: Condition, kind: CollectorKind): string | undefined {
  const a = earlier.test;
  const b = later.test;
  const either = `For either of them, write ${earlier.source} or ${later.source}.`;
  if (a.kind === 'compare' && b.kind === 'compare' && !earlier.negated && !later.negated)
    return a.field === b.field && !canAllPass([a, b], [-Infinity, Infinity]) ? either : undefined;
  if (b.kind === 'flag') return wants(earlier, b.field, b.wanted === Boolean(later.negated)) ? either : undefined;
  const first = plainNames(earlier);
  const second = plainNames(later);
  if (
    a.kind === 'select' &&
    b.kind === 'select' &&
    a.field === b.field &&
    first &&
    second &&
    !descriptionOf(kind).otherNames
  )
    return first.some((name) => second.includes(name))
      ? undefined
      : `For any of them, write ${b.field}(${[...first, ...second].join(', ')}).`;
  const isOwnValue = (b.kind === 'compare' && b.from === 'instance') || b.kind === 'mode' || b.kind === 'fullin';
  return isOwnValue && wants(earlier, 'exists', false) ? either : undefined;
}

/** Finds tests that can never pass, by themselves or after those before them. */
export function questionTests({ rule, calls }: WrittenRule, program: Program, report: Report): void {
  visitSteps(rule.body, (step, before) => {
    const [condition] = conditionsIn(rule, [step]);
    const call = condition && calls.test[condition.place];
    if (!condition || !call) return;
    const { test, negated, source } = condition;
    const earlier = conditionsIn(rule, before);
    if ((test.kind === 'compare' || test.kind === 'average') && !negated) {
      const [least, most] = boundsOf(test, rule.kind);
      const range = most === Infinity ? `at least ${least}` : `from ${least} to ${most}`;
      const hint =
        test.field === 'number' && hasProcesses(rule.kind) && least > 0
          ? 'A user with no process is not listed. Use a Daemon block with user(…).'
          : 'Change the threshold or the operator.';
      if (!canAllPass([test], [least, most]))
        report.warn(call, `this never passes, since ${test.field} is ${range}`, hint);
    }
    for (const other of earlier) {
      const hint = conflictOf(other, condition, rule.kind);
      if (hint) report.warn(call, `this never passes after ${other.source}`, hint);
    }
    const isDown = earlier.some((other) => wants(other, 'up', false)) && descriptionOf(rule.kind).absentKeepsAlertOpen;
    if (
      isDown &&
      test.kind === 'compare' &&
      (test.field === 'time' || (test.field === 'status' && (negated || test.operator === 'ne')))
    ) {
      const hint =
        test.field === 'time'
          ? `Write down or ${source}.`
          : 'Exempt that status in a rule of its own above this one, such as Rule { status(eq,401) }.';
      report.warn(call, `a service that does not answer has no ${test.field}, so this rule never fires for it`, hint);
    }
    if (test.kind === 'count' && !negated && !earlier.some((other) => other.test.kind === 'match')) {
      const { every, urgent } = needsOf(program, rule.collector);
      const most = Math.floor(test.seconds / every) + 1;
      if (
        urgent.tests.length === 0 &&
        !canAllPass([{ operator: test.operator, thresholds: [{ level: test.count }] }], [1, most])
      )
        report.warn(
          call,
          `this never passes: with a snapshot every ${formatDuration(every)}, the count is from 1 to ${most}`,
          'Lengthen the window, or lower the count.',
        );
    }
  });
}
