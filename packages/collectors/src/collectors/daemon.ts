import { identityOf, matcherFor, type Needs, type Selection } from '@sysranger/grammar';
import { mayBeCalled, membersOf, otherNamesOf } from '@sysranger/host';
import type { Instance } from '@sysranger/protocol';
import { errorText } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import type { Scan, ScannedProcess } from '../scan.ts';
import { groupNonZombies, totalsOf } from '../scan.ts';

/** The `name` patterns that none of these names matches. */
function unmatchedPatterns(names: string[], selections: Selection[]): string[] {
  const patterns = selections.flatMap(({ patterns }) => {
    const excluded = patterns.filter(({ negated }) => negated).map(({ text }) => matcherFor('regex', text));
    const candidates = names.filter((name) => !excluded.some((matches) => matches(name)));
    const wanted = patterns.filter(({ negated }) => !negated).map(({ text }) => text);
    return wanted.filter((text) => !names.includes(text) && !candidates.some(matcherFor('regex', text)));
  });
  return [...new Set(patterns)];
}

/** The patterns that need an instance of their own. */
function missingNames(instances: Instance[], { names: selections, daemons }: Needs): string[] {
  // An instance that stands for a pattern which matched nothing must not satisfy another pattern.
  const isReal = ({ name, number }: Instance): boolean => number !== 0 || daemons.some((block) => block.name === name);
  const present = new Set(instances.map(({ name }) => name));
  const real = instances.filter(isReal).map(({ name }) => String(name));
  return unmatchedPatterns(real, selections).filter((text) => !present.has(text));
}

/** For a replay: adds an instance with no processes for each name that the rules select but the recording lacks. */
export function withMissingDaemons(instances: Instance[], needs: Needs, complete: boolean): Instance[] {
  return [...instances, ...missingNames(instances, needs).map((name) => ({ name, ...totalsOf([], complete) }))];
}

function instanceOf(name: string, members: readonly ScannedProcess[], complete: boolean): Instance {
  return { name, ...totalsOf(members, complete), pids: members.map(({ pid }) => pid).join(' ') };
}

/** The processes whose script or title matches one of the patterns, by that name. */
function byOtherNames({ processes }: Scan, patterns: string[]): Map<string, ScannedProcess[]> {
  const groups = new Map<string, ScannedProcess[]>();
  const matchers = patterns.map((text) => matcherFor('regex', text));
  for (const one of patterns.length > 0 ? processes : []) {
    const name = otherNamesOf(one).findLast((other) => matchers.some((matches) => matches(other)));
    if (name !== undefined && !one.zombie && !groups.get(name)?.push(one)) groups.set(name, [one]);
  }
  return groups;
}

export const daemon: Collector =
  ({ source }) =>
  async ({ scan, needs, warn }) => {
    const found = await scan();
    const { processes, complete } = found;
    if (!complete) warn('some processes are hidden from this user, so counts are unknown');
    const instances = new Map<string, Instance>();
    for (const [name, members] of groupNonZombies(found, ({ name }) => name))
      if (name !== null) instances.set(name, { name, ...totalsOf(members, complete) });

    for (const block of needs.daemons) {
      const instance = await membersOf(source, identityOf(block), processes).then(
        (members) => instanceOf(block.name, members, complete),
        (error) => {
          warn(`${block.name} is unknown: ${errorText(error)}`);
          return instanceOf(block.name, [], false);
        },
      );
      instances.set(block.name, instance);
    }

    const missing = (): string[] => missingNames([...instances.values()], needs);
    for (const [name, members] of byOtherNames(found, missing()))
      if (!instances.has(name)) instances.set(name, instanceOf(name, members, complete));
    for (const name of missing()) {
      const mayBeThere = processes.some((one) => mayBeCalled(source, one, name));
      instances.set(name, { name, ...totalsOf([], complete && !mayBeThere) });
    }
    return [...instances.values()];
  };
