import { beginsState, isRepair, traitsOf, walk } from '@sysranger/grammar';
import type { TestResult } from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import type { CompiledRule } from './compiled-rule.ts';

// These follow a rule a second time, with some of its tests taken to give another result. They change no memory.

/** Whether the rule would succeed, and the repairs that it would reach. */
function follow({ rule }: CompiledRule, passes: (place: number) => boolean): { succeeds: boolean; repairs: number[] } {
  const repairs: number[] = [];
  const action = (place: number): boolean => {
    const call = rule.actions[place];
    if (call && isRepair(call.action)) repairs.push(place);
    return true;
  };
  return { succeeds: walk(rule.body, { test: passes, action }) === true, repairs };
}

function resultAt({ tests }: CompiledRule, place: number, subject: Subject): TestResult | undefined {
  return tests[place]?.check(subject);
}

function isUncertain({ tests }: CompiledRule, place: number, subject: Subject): boolean {
  return (tests[place]?.certainty?.(subject) ?? 'certain') !== 'certain';
}

function isTimerAt({ rule }: CompiledRule, place: number): boolean {
  const call = rule.tests[place];
  return call !== undefined && !call.negated && traitsOf(call.test).isTimer;
}

function mightPass(compiled: CompiledRule, place: number, subject: Subject): boolean {
  const result = resultAt(compiled, place, subject);
  return result === 'passed' || result === 'unknown' || isUncertain(compiled, place, subject);
}

/** For a rule that has failed: whether it might succeed, in time, if all its values were known. */
export function mightSucceed(compiled: CompiledRule, subject: Subject): boolean {
  return follow(compiled, (place) => isTimerAt(compiled, place) || mightPass(compiled, place, subject)).succeeds;
}

/** Whether the rule might reach the test at this place now, and pass it, if all its values were known. */
export function mightReach(compiled: CompiledRule, wanted: number, subject: Subject): boolean {
  let isReached = false;
  follow(compiled, (place) => {
    const passes = mightPass(compiled, place, subject);
    isReached ||= passes && place === wanted;
    return passes;
  });
  return isReached;
}

/** Whether the rule reaches a repair that it would not reach if its uncertain tests went the other way. */
export function repairsOnAGuess(compiled: CompiledRule, subject: Subject): boolean {
  if (!compiled.tests.some(({ certainty }) => certainty)) return false;
  const passes = (place: number): boolean => resultAt(compiled, place, subject) === 'passed';
  const otherwise = follow(compiled, (place) => passes(place) !== isUncertain(compiled, place, subject));
  return follow(compiled, passes).repairs.some((place) => !otherwise.repairs.includes(place));
}

/**
 * For a rule that has fired before, and has not now: whether its fault is still there, however long it has lasted. That
 * is so if its tests pass apart from its timers, and from a `changed` that marked the beginning of the fault.
 */
export function faultRemains(compiled: CompiledRule, subject: Subject): boolean | 'unknown' {
  const { rule } = compiled;
  let isUnknown = false;
  let reachesAction = false;
  const test = (place: number): boolean => {
    const call = rule.tests[place];
    if (!call || isTimerAt(compiled, place) || (!call.negated && beginsState(call.test, rule))) return true;
    const result = resultAt(compiled, place, subject);
    isUnknown ||= result === 'unknown' || isUncertain(compiled, place, subject);
    return result === 'passed';
  };
  const action = (): boolean => {
    reachesAction = true;
    return true;
  };
  const succeeds = walk(rule.body, { test, action }) === true;
  return succeeds || reachesAction || (isUnknown && 'unknown');
}
