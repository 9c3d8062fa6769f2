import type { Step } from '../../program/program.ts';
import { inSequence } from '../../program/steps.ts';
import type { Test } from '../../program/test-kinds.ts';
import { traitsOf } from '../../program/test-traits.ts';

/** Calls `visit` for each step, with the steps that have succeeded on the way to it, and those that follow in its group. */
export function visitSteps(
  body: Step,
  visit: (step: Step, before: Step[], after: Step[]) => void,
  outer: Step[] = [],
): void {
  const steps = body.kind === 'optional' ? body.steps.flatMap(inSequence) : inSequence(body);
  for (const [index, step] of steps.entries()) {
    const before = [...outer, ...steps.slice(0, index)];
    visit(step, before, steps.slice(index + 1));
    if (step.kind === 'optional') visitSteps(step, visit, before);
    if (step.kind === 'choice') for (const branch of step.steps) visitSteps(branch, visit, before);
  }
}

/** Whether the test asks how the instance is doing, and not which one it is or when. */
export function isAboutHealth(test: Test): boolean {
  if (test.kind === 'compare') return test.field !== 'uid' && test.field !== 'numcpus';
  if (test.kind === 'select') return test.field === 'state';
  return traitsOf(test).about === 'health';
}
