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
