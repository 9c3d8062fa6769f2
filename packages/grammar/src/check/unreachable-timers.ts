import type { Logic, Step } from '../program/program.ts';
import { traitsOf } from '../program/test-traits.ts';

function alwaysSucceeds(step: Step): boolean {
  if (step.kind === 'choice') return step.steps.some(alwaysSucceeds);
  if (step.kind === 'sequence') return step.steps.every(alwaysSucceeds);
  return step.kind !== 'test';
}

/**
 * The indexes in `tests` of the `for`, `count` and `strikes` calls that evaluation never reaches, because it assumes that every
 * action succeeds. An example is the timer in `restart(x) or { for(5m) page(admin) }`.
 */
export function unreachableTimers({ body, tests }: Logic): number[] {
  function visit(step: Step, reachable: boolean): number[] {
    if (!('steps' in step)) {
      const test = step.kind === 'test' && tests[step.place]?.test;
      return !reachable && test && traitsOf(test).isTimer ? [step.place] : [];
    }
    const last = step.kind === 'choice' ? step.steps.findIndex(alwaysSucceeds) : -1;
    return step.steps.flatMap((inner, i) => visit(inner, reachable && (last < 0 || i <= last)));
  }
  return visit(body, true);
}
