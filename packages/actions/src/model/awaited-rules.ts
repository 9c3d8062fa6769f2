import { type Firing, type Heading, TopicFamily } from '@sysranger/protocol';
import type { Ledger } from '@sysranger/state';

// The deciding part keeps a firing whose rule it lacks, and reports that as a trouble. The delivering part reads here
// whether that trouble is over.

/** That trouble's topics. The name is the rule's id. */
export const RULE_UNKNOWN = new TopicFamily('rules differ ');

/** The ledger's table of those firings. */
export const PARKED_TABLE = 'parked';

/** For each host, the ids of the rules for which one of its firings is waiting. */
export function awaitedRules(ledger: Ledger): Map<string, Set<string>> {
  const awaited = new Map<string, Set<string>>();
  for (const [, { walk }] of ledger.table<{ walk: { heading: Heading; firing: Firing } }>(PARKED_TABLE)) {
    const rules = awaited.get(walk.heading.host) ?? new Set();
    for (const { rule } of walk.firing.plans) rules.add(rule);
    awaited.set(walk.heading.host, rules);
  }
  return awaited;
}
