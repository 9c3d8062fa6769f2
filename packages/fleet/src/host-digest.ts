import { joinDigests } from '@sysranger/grammar';
import type { Facts, HostRecord } from '@sysranger/protocol';

// An agent's heartbeat carries the digest of its definitions among the results of its `test` commands, under a name
// that is a comment to the shell. Earlier releases pass that on and store it. They would refuse a message with a new
// field, and would take a longer `Origin.rules` for other rules.

const PREFIX = '# definitions ';

export function withDefinitionsDigest(facts: Facts, digest: string): Facts {
  return { ...facts, tests: { ...facts.tests, [PREFIX + digest]: true } };
}

/** The digest of a host's rules, with that of its definitions if its agent sends it. */
export function digestOfHost({ rules, facts }: Pick<HostRecord, 'rules' | 'facts'>): string {
  const name = Object.keys(facts.tests ?? {}).findLast((one) => one.startsWith(PREFIX));
  return joinDigests(rules, name?.slice(PREFIX.length));
}
