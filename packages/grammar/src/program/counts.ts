import { descriptionOf, type Heading } from '@sysranger/protocol';
import { namesIn } from './needs.ts';
import type { Program, Rule, Ruleset } from './program.ts';
import { selectionMatcher } from './selection-matcher.ts';
import type { Selection } from './test-kinds.ts';

// The `fleet` collector counts the hosts on which other rules fire. Each group of hosts gets a snapshot of its own,
// with the group's name in place of a host's.

export const WHOLE_FLEET = 'fleet';
/** A group's name is part of a subject on the bus, and any host can put any value in its options. */
const MAX_GROUP_LENGTH = 100;

/** A rule that a `fleet` ruleset can count, and the name of its instance there. */
export interface CountedRule {
  name: string;
  rule: Rule;
}

export function countsHosts({ kind }: Pick<Ruleset, 'kind'>): boolean {
  return descriptionOf(kind).countsHosts === true;
}

/** The value of a host's option, whose name may be in any case. */
export function optionOf({ options }: Heading['facts'], name: string): string | undefined {
  return Object.entries(options ?? {}).find(([known]) => known.toLowerCase() === name)?.[1];
}

/** The group that a host is in, as `rack=a`. Undefined if the host lacks that option. */
export function groupOf(facts: Heading['facts'], per: string | undefined): string | undefined {
  if (per === undefined) return WHOLE_FLEET;
  const value = optionOf(facts, per);
  return value === undefined ? undefined : `${per}=${value.slice(0, MAX_GROUP_LENGTH)}`;
}

/** The labelled rules about hosts, each under the name that it has in a count. */
export function countableRules(rules: Rule[]): CountedRule[] {
  const labelled = rules.filter((rule) => rule.label !== undefined && !countsHosts(rule));
  const uses = new Map<string, number>();
  for (const { label = '' } of labelled) uses.set(label, (uses.get(label) ?? 0) + 1);
  return labelled.map((rule) => {
    const { label = '', ruleset } = rule;
    return { rule, name: uses.get(label) === 1 ? label : `${ruleset}/${label}` };
  });
}

export function rulesMatching(names: Selection[], countable: CountedRule[]): CountedRule[] {
  const matchers = names.map((name) => selectionMatcher(name, 'fleet'));
  return countable.filter(({ name }) => matchers.some((matches) => matches({ name })));
}

/** What must be counted, by the option that makes the groups. The key is undefined for the fleet as a whole. */
export function countedRules({ rulesets }: Pick<Program, 'rulesets'>): Map<string | undefined, CountedRule[]> {
  const counting = rulesets.filter(countsHosts);
  const countable = counting.length > 0 ? countableRules(rulesets.flatMap(({ rules }) => rules)) : [];
  const counted = new Map<string | undefined, CountedRule[]>();
  for (const per of new Set(counting.map((ruleset) => ruleset.per))) {
    const rules = counting.filter((ruleset) => ruleset.per === per).flatMap((ruleset) => ruleset.rules);
    counted.set(per, rulesMatching(namesIn(rules), countable));
  }
  return counted;
}
