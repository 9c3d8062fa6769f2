import type { Logic, Step } from '../../program/program.ts';
import type { Test } from '../../program/test-kinds.ts';

export type Condition = Logic['tests'][number] & { place: number };

/** The steps that must all succeed, in order, without the braces that only group them. */
export const inSequence = (step: Step): Step[] => (step.kind === 'sequence' ? step.steps.flatMap(inSequence) : [step]);

export const leavesOf = (step: Step): Extract<Step, { place: number }>[] =>
  'steps' in step ? step.steps.flatMap(leavesOf) : [step];

export function conditionsIn({ tests }: Logic, steps: Step[]): Condition[] {
  return steps.flatMap((step) => {
    const found = step.kind === 'test' && tests[step.place];
    return found && 'place' in step ? { ...found, place: step.place } : [];
  });
}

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
  return test.kind === 'select'
    ? test.field === 'state'
    : !['host', 'arch', 'option', 'member', 'during'].includes(test.kind);
}
