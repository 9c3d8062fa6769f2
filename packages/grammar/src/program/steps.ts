import type { Logic, Step } from './program.ts';

/** A test of a rule, with its index in the rule's `tests`. */
export type Condition = Logic['tests'][number] & { place: number };

/** The steps that must all succeed, in order, without the braces that only group them. */
export function inSequence(step: Step): Step[] {
  return step.kind === 'sequence' ? step.steps.flatMap(inSequence) : [step];
}

/** All the tests and actions within a step, in the order in which they are written. */
export function leavesOf(step: Step): Extract<Step, { place: number }>[] {
  return 'steps' in step ? step.steps.flatMap(leavesOf) : [step];
}

/** Those of the steps that are tests themselves. It does not look inside the others. */
export function conditionsIn({ tests }: Logic, steps: Step[]): Condition[] {
  return steps.flatMap((step) => {
    if (step.kind !== 'test') return [];
    const call = tests[step.place];
    return call ? { ...call, place: step.place } : [];
  });
}
