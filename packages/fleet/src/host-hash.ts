import { joinHashes } from '@sysranger/grammar';
import type { Facts, HostRecord } from '@sysranger/protocol';

// An agent's host snapshot carries the hash of its definitions among the results of its `test` commands, under a name
// that is a comment to the shell. Earlier releases pass that on and store it. They would refuse a message with a new
// field, and would take a longer `Origin.rules` for other rules.

const PREFIX = '# definitions ';

export function withDefinitionsHash(facts: Facts, hash: string): Facts {
  return { ...facts, tests: { ...facts.tests, [PREFIX + hash]: true } };
}

/** The hash of a host's rules, with that of its definitions if its agent sends it. */
export function hashOfHost({ rules, facts }: Pick<HostRecord, 'rules' | 'facts'>): string {
  const name = Object.keys(facts.tests ?? {}).findLast((one) => one.startsWith(PREFIX));
  return joinHashes(rules, name?.slice(PREFIX.length));
}
