import type { During } from '@sysranger/grammar';
import { GAP_PERIODS } from '@sysranger/protocol';
import { countFleetStrikes } from '../fleet-strikes.ts';
import { growthOf } from '../growth.ts';
import { countStrikes, strikeKey } from '../strikes.ts';
import { type Check, resultOf, type Subject, seriesOf } from './check.ts';

export const FULLIN_WINDOW_MS = 3600_000;

/**
 * The time since which every snapshot has reached this `for` call, assuming that the current one reaches it too. A gap
 * between snapshots, or a clock that steps back, restarts the timer.
 */
export function reachedSince({ heading: { at, every }, memory }: Subject, timer: string): number {
  const { timers } = memory ?? {};
  const isUnbroken = timers && at >= timers.at && (every === null || at - timers.at <= GAP_PERIODS * every * 1000);
  return (isUnbroken ? timers.since[timer] : undefined) ?? at;
}

/** A date whose UTC fields are the host's local time. */
export function localTime({ heading, clockShift = 0 }: Subject): Date | null {
  const { utcoffset } = heading.facts;
  if (typeof utcoffset !== 'number' || Math.abs(utcoffset) >= 86_400) return null;
  return new Date(heading.at + clockShift + utcoffset * 1000);
}

export function compileDuring({ days, hours }: During): Check {
  const isOn = (day: number): boolean => days.length === 0 || days.includes((day + 7) % 7);
  return (subject) => {
    const time = localTime(subject);
    if (!time) return 'unknown';
    const day = time.getUTCDay();
    const minute = time.getUTCHours() * 60 + time.getUTCMinutes();
    if (hours.length === 0) return resultOf(isOn(day));
    // A range that crosses midnight belongs to the day on which it begins: `during(fri, 22:00-06:00)` includes 03:00 on
    // Saturday.
    const covers = ([from, to]: During['hours'][number]): boolean =>
      from < to
        ? isOn(day) && minute >= from && minute < to
        : (isOn(day) && minute >= from) || (isOn(day - 1) && minute < to);
    return resultOf(hours.some(covers));
  };
}

export function strikesOf(
  { heading, instance, strikes, fleetStrikes }: Subject,
  ruleset: string,
  { seconds, acrossFleet }: { seconds: number; acrossFleet?: boolean },
): number | null {
  const key = strikeKey(ruleset, heading.collector, instance);
  if (key === undefined) return null;
  if (acrossFleet) return fleetStrikes ? countFleetStrikes(fleetStrikes, key, seconds * 1000) : null;
  return strikes ? countStrikes(strikes, key, seconds * 1000) : null;
}

/** Infinity if free space is not shrinking, null if it is unknown, and undefined if there is no earlier value. */
export function secondsToFull(subject: Subject, field: 'free' | 'inodes' = 'free'): number | null | undefined {
  const { at } = subject.heading;
  const value = subject.instance[field];
  if (typeof value !== 'number') return null;
  // `inodes` is the percentage in use, so it grows as what is left shrinks.
  const [left, direction] = field === 'free' ? [value, -1] : [100 - value, 1];
  if (left <= 0) return 0;
  const series = seriesOf(subject, field)?.filter(([time]) => time < at);
  const growth = growthOf(series, at, value, FULLIN_WINDOW_MS);
  if (growth === null) return undefined;
  const span = Math.min(FULLIN_WINDOW_MS, at - (series?.[0]?.[0] ?? at));
  const used = growth * direction;
  return used > 0 ? ((left / used) * span) / 1000 : Infinity;
}
