import type { Step } from './program.ts';

/** A call succeeds or fails, or halts the whole rule where it stands. */
export type Progress = boolean | 'halt';

/** Callbacks that give the result of a test or an action, from its index in the rule's `tests` or `actions`. */
export type Calls = Record<'test' | 'action', (place: number) => Progress>;

/** The control flow of the language. Evaluating a rule, carrying out its plan and applying Protect all go by this. */
export function walk(step: Step, calls: Calls): Progress {
  if (!('steps' in step)) return step.kind === 'test' ? calls.test(step.place) : calls.action(step.place);
  const decisiveResult = step.kind === 'choice';
  for (let i = 0; i < step.steps.length; i++) {
    const progress = walk(step.steps[i] as Step, calls);
    if (progress === 'halt') return progress;
    if (progress === decisiveResult) return step.kind !== 'sequence';
  }
  return !decisiveResult;
}
