import { matcherFor, type Selection } from '@sysranger/grammar';
import type { Instance } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import { groupNonZombies, totalsOf } from '../scan.ts';

/** Adds an instance with no processes for each name that the rules select but no running daemon matches. */
export function withMissingDaemons(instances: Instance[], names: Selection[], complete: boolean): Instance[] {
  const present = new Set(instances.map(({ name }) => String(name)));
  const living = instances.filter(({ number }) => number !== 0).map(({ name }) => String(name));
  const missing = names.flatMap(({ patterns }) => {
    const excluded = patterns.filter(({ negated }) => negated).map(({ text }) => matcherFor('regex', text));
    const candidates = living.filter((name) => !excluded.some((matches) => matches(name)));
    const wanted = patterns.filter(({ negated, text }) => !negated && !present.has(text));
    return wanted.map(({ text }) => text).filter((text) => !candidates.some(matcherFor('regex', text)));
  });
  return [...instances, ...Array.from(new Set(missing), (name) => ({ name, ...totalsOf([], complete) }))];
}

export const daemon: Collector =
  () =>
  async ({ scan, needs, warn }) => {
    const found = await scan();
    if (!found.complete) warn('some processes are hidden from this user, so counts are unknown');
    const groups = groupNonZombies(found, ({ name }) => name);
    const instances = Array.from(groups, ([name, members]) => ({ name, ...totalsOf(members, found.complete) }));
    return withMissingDaemons(instances, needs.names, found.complete);
  };
