import type { Logic, Step } from '../program/program.ts';
import { isTimer } from '../program/test-kinds.ts';

const alwaysSucceeds = (step: Step): boolean =>
  'steps' in step
    ? step.kind === 'optional' ||
      (step.kind === 'choice' ? step.steps.some(alwaysSucceeds) : step.steps.every(alwaysSucceeds))
    : step.kind === 'action';

/**
 * The indexes in `tests` of the `for`, `count` and `strikes` calls that evaluation never reaches, because it assumes that every
 * action succeeds. An example is the timer in `restart(x) or { for(5m) page(admin) }`.
 */
export function unreachableTimers({ body, tests }: Logic): number[] {
  function visit(step: Step, reachable: boolean): number[] {
    if (!('steps' in step)) {
      const test = step.kind === 'test' && tests[step.place]?.test;
      return !reachable && test && isTimer(test) ? [step.place] : [];
    }
    const last = step.kind === 'choice' ? step.steps.findIndex(alwaysSucceeds) : -1;
    return step.steps.flatMap((inner, i) => visit(inner, reachable && (last < 0 || i <= last)));
  }
  return visit(body, true);
}
