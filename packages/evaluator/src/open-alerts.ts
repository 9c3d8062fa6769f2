import type { Subject } from './checks/check.ts';
import type { CompiledCollector } from './compile.ts';
import type { InstanceMemory } from './memory.ts';
import { faultRemains } from './what-if.ts';

/** What became of the rules for one instance. Rules are given by their ids. */
export interface Standing {
  fired: string[];
  /** Neither fired nor showed that all is well. */
  undecided: string[];
  /** The names of the rulesets that an exemption has ended. */
  exemptedIn: string[];
}

export interface Review {
  /** What to remember of the rules that have fired. */
  fired?: InstanceMemory['fired'];
  /** More rules whose alerts must stay open. */
  undecided: string[];
  /** The rules whose fault is still there, but which an exemption now keeps from firing. */
  unwatched: string[];
}

/**
 * A rule can stop firing although its fault is still there: an exemption has begun to pass, or the rule fires only on
 * the change with which the fault begins. So the rules that have fired for an instance are remembered, and asked again.
 */
export function reviewOpenAlerts(compiled: CompiledCollector, subject: Subject, standing: Standing): Review {
  const { at } = subject.heading;
  const review: Review = { undecided: [], unwatched: [] };
  const fired: [string, number | null][] = standing.fired.map((id) => [id, null]);
  for (const [id, goneSince] of Object.entries(subject.memory?.fired ?? {})) {
    const rule = compiled.rules.get(id);
    if (!rule || standing.fired.includes(id)) continue;
    const isExempt = standing.exemptedIn.includes(rule.rule.ruleset);
    const isUndecided = standing.undecided.includes(id);
    const remains = !isUndecided && faultRemains(rule, subject);
    if (remains === true && isExempt) review.unwatched.push(id);
    // A rule with `largest` also stops firing when another instance is chosen, and that closes its alert.
    else if (remains && (isExempt || rule.beginsState)) review.undecided.push(id);
    if (isUndecided || remains) fired.push([id, null]);
    else if (Math.abs(at - (goneSince ?? at)) < compiled.alertLife) fired.push([id, goneSince ?? at]);
  }
  if (fired.length > 0) review.fired = Object.fromEntries(fired);
  return review;
}
