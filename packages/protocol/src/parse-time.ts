const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)$/i;
/**
 * Tells epoch seconds from milliseconds. A time in milliseconds is above this from 1973 on, while a time in seconds
 * stays below it until after the year 5000.
 */
export const MAX_EPOCH_SECONDS = 1e11;

function isoPartsOf(value: unknown): string[] {
  return typeof value === 'string' ? (ISO_TIME.exec(value) ?? []) : [];
}

/** Milliseconds since the epoch, from ISO 8601 with an offset or from epoch seconds. Nothing is guessed. */
export function parseTime(value: unknown): number | undefined {
  if (typeof value === 'string' && /^\d{9,11}(\.\d+)?$/.test(value)) return parseTime(Number(value));
  if (typeof value === 'number') return value >= 0 && value < MAX_EPOCH_SECONDS ? Math.round(value * 1000) : undefined;
  const [, date, time, zone] = isoPartsOf(value);
  if (!date || !time || !zone) return undefined;
  const offset = zone
    .toUpperCase()
    .replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours, minutes) => `${hours}:${minutes ?? '00'}`);
  const at = Date.parse(`${date}T${time.replace(',', '.')}${offset}`);
  // Date.parse rolls 30 February over into March.
  return Number.isNaN(at) || !new Date(date).toISOString().startsWith(date) ? undefined : at;
}

/** The seconds by which the zone of an ISO 8601 time is ahead of UTC. */
export function utcOffsetOf(value: unknown): number | null {
  const [, date, time] = isoPartsOf(value);
  const wall = parseTime(`${date}T${time}Z`);
  const at = parseTime(value);
  return wall === undefined || at === undefined ? null : (wall - at) / 1000;
}

const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const DAYS_FROM_TODAY = new Map([
  ['yesterday', -1],
  ['today', 0],
  ['tomorrow', 1],
]);
const TIME_OF_DAY = /(?:^|\s|(?<=\d)t)(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)? ?(am|pm)?$/;

/** Splits "tomorrow 3:12pm" into its day and the milliseconds after midnight that a clock shows. */
function splitTimeOfDay(text: string): { day: string; ms: number } | undefined {
  const match = TIME_OF_DAY.exec(text);
  if (!match) return { day: text, ms: 0 };
  const [, hourText, minutes, seconds = '0', half] = match;
  let hours = Number(hourText);
  if (half ? hours < 1 || hours > 12 : minutes === undefined) return undefined;
  if (half) hours = (hours % 12) + (half === 'pm' ? 12 : 0);
  const ms = Math.round(((hours * 60 + Number(minutes ?? 0)) * 60 + Number(seconds.replace(',', '.'))) * 1000);
  return ms > 24 * 3600_000 ? undefined : { day: text.slice(0, match.index).replace(/,?( at)?$/, ''), ms };
}

/**
 * Reads a time as people type it: what `parseTime` takes, or a local time such as `03:12`, `tomorrow 2am`, `sat 02:00`
 * or `2026-01-05 03:12`. A time with no date is the nearest such moment before `now`, or after it, as `side` says.
 */
export function parseTypedTime(typed: string, now: number, side: 'past' | 'future'): number | undefined {
  const text = typed.trim().toLowerCase().replace(/\s+/g, ' ');
  const exact = parseTime(text);
  if (exact !== undefined) return exact;
  const parts = text ? splitTimeOfDay(text) : undefined;
  if (!parts) return undefined;
  const { day, ms } = parts;
  const moment = (date: Date, daysLater: number): number =>
    new Date(date.getFullYear(), date.getMonth(), date.getDate() + daysLater, 0, 0, 0, ms).getTime();
  if (parseTime(`${day}T00:00Z`) !== undefined) return moment(new Date(`${day}T12:00`), 0);
  const today = new Date(now);
  const daysLater = DAYS_FROM_TODAY.get(day);
  if (daysLater !== undefined) return moment(today, daysLater);

  const weekday = day.length >= 3 ? WEEKDAYS.findIndex((name) => name.startsWith(day)) : -1;
  for (let distance = 0; distance <= 7; distance++) {
    const days = side === 'future' ? distance : -distance;
    const at = moment(today, days);
    const isOnThatDay = day === '' || (today.getDay() + days + 7) % 7 === weekday;
    if (isOnThatDay && (side === 'future' ? at > now : at <= now)) return at;
  }
  return undefined;
}
