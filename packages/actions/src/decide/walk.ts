import type { Rule } from '@sysranger/grammar';
import {
  type Firing,
  type Heading,
  headingOf,
  type Mode,
  type Plan,
  type RepairResult,
  type Verdict,
} from '@sysranger/protocol';
import type { Alert } from '../model/alert.ts';
import type { Spared } from '../report/action-context.ts';

/** How far the plans of one firing have been carried out. It is stored while a repair is under way. */
export interface Walk {
  heading: Heading;
  mode: Mode;
  /** In a fleet: the run of the agent that took the snapshot. */
  run?: string;
  firing: Firing;
  /** The index in `firing.plans` of the plan that is being carried out. */
  next: number;
  /** That plan's finished actions, by their index in the rule: null for a notice, and the result for a repair. */
  over: Record<number, RepairResult | null>;
  /**
   * Only if `largest` chose this firing: those that get their turn if a guard refuses it. The actions before `largest`
   * are then skipped, since an ordinary firing carries those out.
   */
  runnersUp?: Firing[];
  /** Those that had their turn before this firing. */
  spared?: Spared[];
  /** Only for the actions after `recovered`: the alert that has closed. */
  closed?: Alert;
}

function newWalk(verdict: Verdict, firing: Firing): Walk {
  const { origin } = verdict;
  return {
    heading: headingOf(verdict),
    mode: origin?.mode ?? 'live',
    run: origin?.sender === 'agent' ? origin.run : undefined,
    firing,
    next: 0,
    over: {},
  };
}

/**
 * One walk for each of the verdict's firings, and one for each instance that `largest` or `smallest` chose. A rule that
 * is reported only to be counted has nothing to carry out, and opens no alert.
 */
export function walksOf(verdict: Verdict, isOnlyCounted: (plan: Plan) => boolean): Walk[] {
  const walks = verdict.firings.flatMap((firing) => {
    const plans = firing.plans.filter((plan) => !isOnlyCounted(plan));
    return plans.length > 0 ? newWalk(verdict, { ...firing, plans }) : [];
  });
  for (const { firings } of verdict.choices ?? []) {
    const [chosen, ...runnersUp] = firings;
    if (chosen) walks.push({ ...newWalk(verdict, chosen), runnersUp });
  }
  return walks;
}

/** The walk of the actions after `recovered`, if the rule has any, for an alert that this verdict has closed. */
export function recoveryWalkOf(verdict: Verdict, closed: Alert, rule: Rule): Walk | undefined {
  if (!rule.recovery || !closed.lastFiring) return undefined;
  const { id, fingerprint, lineage } = rule;
  const plan: Plan = { rule: id, fingerprint, lineage, doubt: false, change: null, readings: [] };
  return { ...newWalk(verdict, { ...closed.lastFiring, plans: [plan] }), closed };
}
