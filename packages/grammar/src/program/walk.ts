import type { Step } from './program.ts';
import { leavesOf } from './steps.ts';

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

function placesOfActions(step: Step): number[] {
  return leavesOf(step)
    .filter(({ kind }) => kind === 'action')
    .map(({ place }) => place);
}

/**
 * The places of the actions that a rule can go on to once the action at `place` has succeeded, or has failed.
 * In `kill restart(x) or page(a)`, a kill that succeeds leads to the restart, and a restart that fails to the page.
 */
export function actionsAfter(body: Step, place: number, succeeded: boolean): number[] {
  const found: number[] = [];
  /** Returns the result with which the step that holds the action ends, as far as that action decides it. */
  function visit(step: Step): boolean {
    if (!('steps' in step)) return succeeded;
    const index = step.steps.findIndex((inner) => placesOfActions(inner).includes(place));
    const result = visit(step.steps[index] as Step);
    const later = step.steps.slice(index + 1);
    const goesOn = result !== (step.kind === 'choice');
    if (goesOn) found.push(...later.flatMap(placesOfActions));
    return step.kind === 'optional' || result || (goesOn && later.length > 0);
  }
  if (placesOfActions(body).includes(place)) visit(body);
  return found;
}

export function reachesAction(step: Step): boolean {
  return placesOfActions(step).length > 0;
}

/** Whether the action at this place is one of those after the rule's `recovered`. */
export function isRecovery({ recovery }: { recovery?: Step }, place: number): boolean {
  return recovery !== undefined && placesOfActions(recovery).includes(place);
}
