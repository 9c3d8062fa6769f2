import type { Report } from '../parse/diagnostics.ts';
import { holds } from '../program/operators.ts';
import type { Action, Rule, Step } from '../program/program.ts';
import { conditionsIn } from '../program/steps.ts';
import type { Test } from '../program/test-kinds.ts';
import type { WrittenRule } from './check-logic.ts';
import { visitSteps } from './questions/steps.ts';

/** The measures of what an instance uses, each with a floor to suggest. The oldest process, say, needs no floor. */
const SUGGESTED_FLOORS: Record<string, string> = {
  size: '1G',
  rss: '1G',
  cpu: '50',
  time: '1h',
  threads: '100',
  fds: '1000',
  number: '100',
};

/** The signals that are sent to end a process or to freeze it, and not to ask something of it. */
const STOPPING_SIGNALS = ['SIGTERM', 'SIGKILL', 'SIGINT', 'SIGQUIT', 'SIGABRT', 'SIGSTOP'];

function stopsOwnProcess(action: Action | undefined): action is Extract<Action, { kind: 'kill' | 'signal' }> {
  if (action?.kind === 'signal') return !action.target && STOPPING_SIGNALS.includes(action.signal);
  return action?.kind === 'kill' && !action.target;
}

/** The result of the test for an instance that uses next to nothing of these measures, or undefined if it may be either. */
function resultForTiny(test: Test, fields: string[]): boolean | undefined {
  if (test.kind !== 'compare' && test.kind !== 'average') return undefined;
  const { from, field } = test.ratio?.[0] ?? test;
  if (from !== 'instance' || !fields.includes(field)) return undefined;
  return test.thresholds.some(
    ({ level, growth }) => !growth && (level === undefined || holds[test.operator](Number.MIN_VALUE, level)),
  );
}

/** Whether such an instance is sure to have this result from the step. */
function isSureForTiny(result: boolean, step: Step, rule: Rule, fields: string[]): boolean {
  if (step.kind === 'action') return false;
  if (step.kind === 'optional') return result;
  if ('steps' in step) {
    const isSure = (inner: Step): boolean => isSureForTiny(result, inner, rule, fields);
    const oneIsEnough = result === (step.kind === 'choice');
    return oneIsEnough ? step.steps.some(isSure) : step.steps.every(isSure);
  }
  const [condition] = conditionsIn(rule, [step]);
  return condition !== undefined && resultForTiny(condition.test, fields) === (condition.negated ? !result : result);
}

/**
 * Warns of a rule that ends the largest process, however small that is. When the process that is to blame is protected
 * or exempt, such a rule ends one bystander after another.
 */
export function checkFloors({ rule, calls }: WrittenRule, above: Rule[], report: Report): void {
  const hasFloor = (before: Step[], fields: string[]): boolean =>
    before.some((step) => isSureForTiny(false, step, rule, fields)) ||
    above.some((other) => !other.continues && isSureForTiny(true, other.body, other, fields));

  visitSteps(rule.body, (step, before) => {
    if (step.kind !== 'action') return;
    const action = rule.actions[step.place]?.action;
    const call = calls.action[step.place];
    if (!call || !stopsOwnProcess(action)) return;

    const tests = conditionsIn(rule, before).map(({ test }) => test);
    const choice = tests.find((test) => test.kind === 'choose');
    const measure = choice?.order === 'largest' ? choice.field : action.largest;
    const suggested = measure && SUGGESTED_FLOORS[measure];
    if (!suggested) return;

    // In `number(gt,500) kill(largest size)`, a floor of another measure shows that the user is to blame.
    const sameMeasure = measure === 'size' || measure === 'rss' ? ['size', 'rss'] : [measure];
    if (hasFloor(before, choice ? sameMeasure : Object.keys(SUGGESTED_FLOORS))) return;
    report.warn(
      call,
      `the rule has no floor for ${measure}, so this can hit a process that is too small to help`,
      `If the one to blame is protected, the next largest is hit. Put a test such as ${measure}(gt,${suggested}) before it.`,
    );
  });
}
