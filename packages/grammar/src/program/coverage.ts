import type { Heading } from '@sysranger/protocol';
import { countsHosts, groupOf } from './counts.ts';
import { matcherFor } from './patterns.ts';
import type { Ruleset } from './program.ts';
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
