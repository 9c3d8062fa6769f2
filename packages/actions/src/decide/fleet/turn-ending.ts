import { type Heading, isAttempt, REPAIR_LIFETIME_MS, type RepairResult, readClock } from '@sysranger/protocol';
import type { Turn } from '../../model/budgets.ts';
import { OTHER_RULE, type SnapshotVerdict } from './last-verdicts.ts';

// When a host's turn of `atmost` is over. These functions change the turn in place.

/** A program of `run` is ended after this long. */
const LONGEST_RUN_MS = 60_000;

/** Whether the host has been changed, or may have been. `limit` counts, since earlier tries have left it unwell. */
export function mayHaveActed({ result }: RepairResult): boolean {
  return isAttempt(result) || ['repeat', 'limit', 'dryrun', 'expired'].includes(result);
}

/** `began` is by the host's clock, and `took` is the milliseconds from the command to its answer. */
export function noteAnswer(turn: Turn, answer: RepairResult, began: number, took: number): void {
  turn.hasActed ||= mayHaveActed(answer);
  // A program goes on after the agent that started it has died.
  if (answer.isUnanswered || answer.result === 'interrupted') turn.mayBeRunning = true;
  if (answer.isUnanswered) turn.repairedAt = Math.max(turn.repairedAt, began + REPAIR_LIFETIME_MS + LONGEST_RUN_MS);
  else if (isAttempt(answer.result))
    turn.repairedAt = Math.max(turn.repairedAt, began + Math.min(Math.max(0, took), REPAIR_LIFETIME_MS));
}

/** Moves the turn's times with the host's clock. Returns whether it has to be stored. */
export function followSnapshot(turn: Turn, heading: Heading): boolean {
  const { step, reading } = readClock(turn.clock, heading);
  // Snapshots come in order, so an earlier time means a step that the uptime did not show.
  const shift = step || Math.min(0, heading.at - turn.seenAt);
  const hasChanged = shift !== 0 || reading !== turn.clock || turn.mayBeRunning === true;
  turn.repairedAt += shift;
  turn.seenAt = heading.at;
  turn.clock = reading;
  // An agent that was stopped with an expired command in hand begins it as it takes its next snapshot.
  if (turn.mayBeRunning) turn.repairedAt = Math.max(turn.repairedAt, heading.at + LONGEST_RUN_MS);
  turn.mayBeRunning = undefined;
  return hasChanged;
}

/** Whether the snapshot shows the fault of this instance gone. An exemption that hides it does not. */
export function showsWell(found: SnapshotVerdict, turn: Turn, key: string): boolean {
  const { heading, isWhole, rules, ownRules, firing, undecided } = found;
  // Any other evaluator may lack the rule.
  if (!isWhole || heading.at <= turn.repairedAt || (rules !== ownRules && rules !== turn.rules)) return false;
  return [turn.rule, OTHER_RULE].every((rule) => !firing.get(rule)?.has(key) && !undecided.get(rule)?.has(key));
}
