import type { Program, Rule } from '@sysranger/grammar';
import { GAP_PERIODS, type Heading } from '@sysranger/protocol';
import type { Strikes } from './strikes.ts';

// `strikes(…, fleet)`. Each host's episodes begin and end as in `strikes.ts`. They are also entered in one list for the
// whole fleet, with times by the bus's clock, so that hosts whose clocks differ still agree on what overlapped.

const MAX_EPISODES = 1000;
/** An episode that goes on is written again at most this often. */
const REFRESH_MS = 5 * 60_000;
/** How much slower than the bus's clock a host's may run. */
const DRIFT = 0.001;

/** One episode of one user on one host. This is a stored format. */
interface Episode {
  host: string;
  /** The earliest that it can have begun, when it was last seen, and when the user was first seen behaving. */
  from: number;
  seen: number;
  to?: number;
}

/** This is a stored format. */
export interface FleetEpisodes {
  version: 1;
  /** For a replay on the bus: its run. The next one begins afresh. */
  run?: string;
  /** By `strikeKey`. */
  byUser: Record<string, Episode[]>;
}

/** How one host's snapshots stand to the bus's clock. This is a stored format. */
export interface FleetTime {
  /** The bus's time less the host's. No snapshot arrives before it is taken, so the least delay gives it. */
  offset: number;
  boot?: string | null;
  /** The time of the last snapshot. */
  at: number;
  /** The last stretch for which the host's users were not all seen. */
  gap?: { from: number; to: number };
}

/** What the rules of one collector ask for. Times are in milliseconds. */
export interface SharedStrikes {
  window: number;
  /** By the name of each ruleset that shares its strikes: how long a user has offended when its timers pass. */
  leads: Record<string, number>;
}

/** What a task needs to count. */
export interface FleetStrikes extends SharedStrikes {
  byUser: FleetEpisodes['byUser'];
  host: string;
  time: FleetTime;
  /** For this long after a gap, a rate or a timer may still be catching up. */
  catchUp: number;
  bootedAt: number;
}

function leadOf({ tests }: Rule): number {
  const before = tests.slice(
    0,
    Math.max(
      0,
      tests.findIndex(({ test }) => test.kind === 'strikes'),
    ),
  );
  return (
    1000 *
    before.reduce((sum, { test }) => sum + (test.kind === 'for' || test.kind === 'average' ? test.seconds : 0), 0)
  );
}

/** By collector. */
export function sharedStrikesOf({ rulesets }: Program): Map<string, SharedStrikes> {
  const shared = new Map<string, SharedStrikes>();
  for (const { name, collector, rules } of rulesets) {
    const tests = rules.flatMap((rule) => rule.tests);
    const windows = tests.flatMap(({ test }) =>
      test.kind === 'strikes' && test.acrossFleet ? test.seconds * 1000 : [],
    );
    if (windows.length === 0) continue;
    const { window = 0, leads = {} } = shared.get(collector) ?? {};
    const lead = Math.max(...rules.map(leadOf));
    shared.set(collector, { window: Math.max(window, ...windows), leads: { ...leads, [name.toLowerCase()]: lead } });
  }
  return shared;
}

/** `heading` has the host's time less its clock's steps. `heardAt` is when the bus got the snapshot, if that is known. */
export function fleetStrikesAt(
  shared: SharedStrikes,
  episodes: FleetEpisodes | undefined,
  before: FleetTime | undefined,
  { host, at, every, facts: { boot, uptime, cut } }: Heading,
  heardAt: number = at,
): FleetStrikes {
  const slowest =
    before && before.boot === boot ? before.offset + DRIFT * Math.abs(at + before.offset - before.at) : Infinity;
  const offset = Math.round(Math.min(slowest, heardAt - at));
  const time: FleetTime = { offset, boot, at: at + offset, gap: before?.gap };
  const catchUp = GAP_PERIODS * (every ?? 0) * 1000;
  if (before && (cut || (every !== null && time.at - before.at > catchUp))) {
    const { gap } = before;
    const followsGap = gap && before.at - gap.to <= Math.max(...Object.values(shared.leads)) + catchUp;
    time.gap = { from: followsGap ? gap.from : before.at, to: time.at };
  }
  const bootedAt = typeof uptime === 'number' ? time.at - uptime * 1000 : -Infinity;
  return { ...shared, byUser: episodes?.byUser ?? {}, host, time, catchUp, bootedAt };
}

const isOpenOn = (host: string, episode: Episode): boolean => episode.host === host && episode.to === undefined;

/** The episode that begins with this snapshot. After a pause it may have begun during that, beside one elsewhere. */
function newEpisode({ byUser, host, time: { at, gap }, leads, catchUp, bootedAt }: FleetStrikes, key: string): Episode {
  const began = at - (leads[key.slice(0, key.indexOf('/'))] ?? 0);
  const earliest = gap && began <= gap.to + catchUp ? Math.min(began, gap.from) : began;
  const ends = (byUser[key] ?? []).flatMap((one) => (one.host === host ? (one.to ?? []) : []));
  return { host, from: Math.min(at, Math.max(earliest, bootedAt, ...ends)), seen: at };
}

/**
 * Counts the episodes within `window` milliseconds, with the current one. Those that overlap are one. An episode whose
 * host has not shown its end may still be going on, and so overlaps all later ones.
 */
export function countFleetStrikes(strikes: FleetStrikes, key: string, window: number): number {
  const { at } = strikes.time;
  const all = strikes.byUser[key] ?? [];
  const current = all.find((one) => isOpenOn(strikes.host, one)) ?? newEpisode(strikes, key);
  const others = all.filter((one) => one !== current && one.from <= at && at - one.seen <= window);
  let count = 0;
  let end = -Infinity;
  for (const { from, to = Infinity } of [...others, current].sort((a, b) => a.from - b.from)) {
    if (from >= end) count++;
    end = Math.max(end, to);
  }
  return count;
}

/** Brings the fleet's list into line with the host's own episodes. Returns undefined if that changes nothing. */
export function withHostEpisodes(strikes: FleetStrikes, own: Strikes | undefined): FleetEpisodes['byUser'] | undefined {
  const { host, time, window, leads } = strikes;
  const open = Object.keys(own?.open ?? {}).filter((key) => Object.hasOwn(leads, key.slice(0, key.indexOf('/'))));
  const changes: FleetEpisodes['byUser'] = {};
  for (const key of new Set([...Object.keys(strikes.byUser), ...open])) {
    const episodes = strikes.byUser[key] ?? [];
    const known = episodes.find((one) => isOpenOn(host, one));
    const isOpen = open.includes(key);
    if (!known && !isOpen) continue;
    const lastSeen = own?.episodes[key]?.at(-1);
    const seen = lastSeen === undefined ? (known?.seen ?? time.at) : lastSeen + time.offset;
    if (known && isOpen && seen - known.seen < Math.min(REFRESH_MS, window / 10)) continue;
    const episode = { ...(known ?? newEpisode(strikes, key)), seen, to: isOpen ? undefined : time.at };
    changes[key] = [...episodes.filter((one) => one !== known), episode].slice(-MAX_EPISODES);
  }
  if (Object.keys(changes).length === 0) return undefined;
  const isKept = (key: string, one: Episode): boolean =>
    time.at - one.seen <= window || (isOpenOn(host, one) && open.includes(key));
  const kept = Object.entries({ ...strikes.byUser, ...changes }).map(
    ([key, episodes]) => [key, episodes.filter((one) => isKept(key, one))] as const,
  );
  return Object.fromEntries(kept.filter(([, episodes]) => episodes.length > 0));
}

/** For a host that has left the fleet: its episodes ended when they were last seen. */
export function withoutOpenEpisodes(byUser: FleetEpisodes['byUser'], host: string): FleetEpisodes['byUser'] {
  const ended = (one: Episode): Episode => (isOpenOn(host, one) ? { ...one, to: one.seen + 1 } : one);
  return Object.fromEntries(Object.entries(byUser).map(([key, episodes]) => [key, episodes.map(ended)]));
}
