import type { During } from './test-kinds.ts';

/** A date whose UTC fields are a host's local time. Null if its time zone is unknown. */
export function localTimeOf(at: number, utcoffset: number | null | undefined): Date | null {
  if (typeof utcoffset !== 'number' || Math.abs(utcoffset) >= 86_400) return null;
  return new Date(at + utcoffset * 1000);
}

/** `time` is a result of `localTimeOf`. */
export function isDuring({ days, hours }: During, time: Date): boolean {
  const isOn = (day: number): boolean => days.length === 0 || days.includes((day + 7) % 7);
  const day = time.getUTCDay();
  const minute = time.getUTCHours() * 60 + time.getUTCMinutes();
  if (hours.length === 0) return isOn(day);
  // A range that crosses midnight belongs to the day on which it begins: `during(fri, 22:00-06:00)` includes 03:00 on
  // Saturday.
  return hours.some(([from, to]) =>
    from < to
      ? isOn(day) && minute >= from && minute < to
      : (isOn(day) && minute >= from) || (isOn(day - 1) && minute < to),
  );
}
