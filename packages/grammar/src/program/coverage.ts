import type { Heading } from '@sysranger/protocol';
import { countsHosts, groupOf } from './counts.ts';
import { matcherFor } from './patterns.ts';
import type { Program, Rule, Ruleset, Settings } from './program.ts';
import { combinePatterns, type Matches } from './selection-matcher.ts';
import type { HostTest } from './test-kinds.ts';

/** What `host`, `arch` and `option` look at. */
export type HostFacts = Pick<Heading, 'host' | 'facts'>;

/** The strings that each kind of pattern is tried against. A null or undefined one is unknown. */
const spellings: Record<HostTest['kind'], (host: HostFacts) => (string | null | undefined)[]> = {
  host: ({ host }) => [host, host.split('.')[0]],
  arch: ({ facts: { arch, os } }) => [arch, os, arch && os && `${os}-${arch}`],
  option: ({ facts: { options } }) =>
    options ? Object.entries(options).flatMap(([name, value]) => [name, `${name}=${value}`]) : [null],
};

export function hostTestMatcher({ kind, patterns }: HostTest): Matches<HostFacts> {
  return combinePatterns(patterns, (text): Matches<HostFacts> => {
    const matches = matcherFor('regex', text, true);
    return (host) => {
      const all = spellings[kind](host);
      if (all.some((one) => one != null && matches(one))) return true;
      return all.some((one) => one == null) ? null : false;
    };
  });
}

/** Whether a ruleset, or a rule of it, covers a host. Null if that depends on a fact that is unknown. */
export function coverageOf({ covers = [] }: { covers?: HostTest[] }): Matches<HostFacts> {
  const matchers = covers.map(hostTestMatcher);
  return (host) => {
    const results = matchers.map((matches) => matches(host));
    return !results.includes(false) && (results.includes(null) ? null : true);
  };
}

/** Whether a ruleset applies to a snapshot. One that counts hosts sees only the counts of its own groups. */
export function snapshotCoverageOf(ruleset: Pick<Ruleset, 'kind' | 'covers' | 'per'>): Matches<HostFacts> {
  const covers = coverageOf(ruleset);
  if (!countsHosts(ruleset)) return covers;
  const { per } = ruleset;
  const isOwnGroup = ({ host, facts }: HostFacts): boolean =>
    per === undefined ? host === groupOf(facts, per) : host.startsWith(`${per}=`);
  return (heading) => isOwnGroup(heading) && covers(heading);
}

/** Whether the rule's `via` makes the action at this place another host's to carry out. */
export function isMadeVia({ via, actions }: Rule, place: number): boolean {
  return via !== undefined && actions[place]?.action.kind === 'run';
}

/** Whether `via` means this host, by its full name or by the part before the first dot. */
export function isNamedByVia({ via }: Rule, host: string): boolean {
  return spellings.host({ host: host.toLowerCase(), facts: {} }).includes(via);
}

/** Whether only the fleet can decide on the repair at this place, so that a standalone agent must not make it. */
export function needsFleet({ fleetlimit, standalone }: Settings, rule: Rule, place: number): boolean {
  if (rule.atmost || isMadeVia(rule, place)) return true;
  return fleetlimit !== undefined && !standalone?.despiteLimit.includes(rule.actions[place]?.action.kind ?? '');
}

/** The rules that a host collects for. While it is unknown whether a ruleset covers the host, `isAssumed` decides. */
export function programFor(program: Program, host: HostFacts, isAssumed: (ruleset: Ruleset) => boolean): Program {
  const rulesets = program.rulesets.filter(
    (ruleset) => !countsHosts(ruleset) && (coverageOf(ruleset)(host) ?? isAssumed(ruleset)),
  );
  return { ...program, rulesets };
}
