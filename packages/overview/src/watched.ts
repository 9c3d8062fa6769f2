import { compileTest } from '@sysranger/evaluator';
import type { Guards, WatchList } from '@sysranger/grammar';
import {
  type ChartLimit,
  collectorsWhere,
  descriptionOf,
  type Heading,
  type Instance,
  isoTime,
  kindOfSnapshot,
  type Snapshot,
  type UserView,
  type Watched,
  type WatchedView,
} from '@sysranger/protocol';

const MAX_WATCHED_PER_HOST = 500;
const MAX_USERS_PER_HOST = 50;
const STATE_ORDER: WatchedView['state'][] = ['down', 'unknown', 'changing', 'up'];

const listsUsers = (collector: string): boolean => descriptionOf(collector).nameIs === 'account';

/** The collectors whose snapshots `seenIn` has a use for. */
export const WATCHED_COLLECTORS = collectorsWhere(({ watchedState, nameIs }) => watchedState ?? nameIs === 'account');

export type Seen = Pick<Watched, 'watched' | 'users'>;

function allPass(guards: Guards, heading: Heading): (instance: Instance) => boolean {
  const checks = guards.map(
    (one) => compileTest(one, { kind: kindOfSnapshot({ ...heading, instances: [] }), ruleset: '', timer: '' }).check,
  );
  return (instance) => checks.every((check) => check({ heading, instance, memory: undefined }) === 'passed');
}

/** An instance is watched if a rule names it. A rule that names none covers too many to list, so only a failed unit counts. */
function watchedIn(snapshot: Snapshot, list: WatchList): WatchedView[] {
  const { host, collector, instances } = snapshot;
  const { watchedState } = descriptionOf(kindOfSnapshot(snapshot));
  if (!watchedState) return [];
  const rulesets = list.rulesets
    .filter((ruleset) => ruleset.collector === collector)
    .map(({ rules }) =>
      rules.map(({ guards, names, exempts }) => ({
        exempts,
        applies: allPass(guards, snapshot),
        names: names.map((test) => allPass([{ test }], snapshot)),
      })),
    );
  const isWatched = (instance: Instance): boolean =>
    rulesets.some((rules) => {
      const first = rules.find(
        ({ exempts, applies, names }) =>
          applies(instance) &&
          (exempts || (names.length > 0 ? names.some((matches) => matches(instance)) : instance.failed === true)),
      );
      return first !== undefined && !first.exempts;
    });
  return instances
    .filter(isWatched)
    .slice(0, MAX_WATCHED_PER_HOST)
    .map((instance) => ({
      host,
      collector,
      name: String(instance.name),
      at: isoTime(snapshot.at),
      ...watchedState(instance),
    }));
}

const byUse = (a: UserView, b: UserView): number => (b.cpu ?? -1) - (a.cpu ?? -1) || (b.size ?? -1) - (a.size ?? -1);

function usersIn({ host, instances }: Snapshot): UserView[] {
  const known = (value: unknown): number | null => (typeof value === 'number' ? value : null);
  return instances
    .map(({ name, number, cpu, size }) => ({
      host,
      name: String(name),
      number: known(number),
      cpu: known(cpu),
      size: known(size),
    }))
    .sort(byUse)
    .slice(0, MAX_USERS_PER_HOST);
}

/** What one snapshot adds to the lists of what is watched and of users. */
export function seenIn(snapshot: Snapshot, list: WatchList): Seen {
  return { watched: watchedIn(snapshot, list), users: listsUsers(snapshot.collector) ? usersIn(snapshot) : [] };
}

export function combineSeen(parts: Iterable<Seen>): Seen {
  const all = [...parts];
  // The monitor calls this in every cycle, and Intl's collator would cost it several megabytes.
  const compare = (a: string, b: string): number => Number(a > b) - Number(a < b);
  const rank = ({ state }: WatchedView): number => STATE_ORDER.indexOf(state);
  return {
    watched: all
      .flatMap(({ watched }) => watched)
      .sort((a, b) => rank(a) - rank(b) || compare(a.name, b.name) || compare(a.host, b.host)),
    users: all.flatMap(({ users }) => users).sort(byUse),
  };
}

/** The limits that the rules set for this host's charts. `memtotal` turns a share of memory into bytes. */
export function limitsFor({ limits }: WatchList, heading: Heading, memtotal: number | undefined): ChartLimit[] {
  return limits.flatMap(({ chart, value, rule, guards, isPercent }) => {
    if (!allPass(guards, heading)({}) || (isPercent && !memtotal)) return [];
    return { chart, rule, value: isPercent ? (value / 100) * (memtotal ?? 0) : value };
  });
}
