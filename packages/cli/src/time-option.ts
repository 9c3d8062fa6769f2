import { parseDuration } from '@sysranger/grammar';
import { isoTime, parseTypedTime, UsageError } from '@sysranger/protocol';

/**
 * Parses a time, taken as local if it has no zone. With `ago`, "03:12" is the last such moment before `now`, and "2h"
 * is two hours ago. Without it, "03:12" is the next such moment.
 */
export function timeOption(flag: string, text: string, ago: boolean, now: number = Date.now()): number {
  const seconds = ago ? parseDuration(text) : undefined;
  if (seconds !== undefined) return now - seconds * 1000;
  const at = parseTypedTime(text, now, ago ? 'past' : 'future');
  if (at) return at;
  throw new UsageError(
    `${flag} takes a time such as 03:12 or 2026-01-05T10:00Z${ago ? ', or a duration such as 2h' : ''}, and "${text}" is not one`,
  );
}

/** A stretch of time, in milliseconds since the epoch. An end that is not given is open. */
export interface Span {
  since?: number;
  until?: number;
}

export function spanOptions(options: { since?: string; until?: string }): Span {
  const now = Date.now();
  const since = options.since ? timeOption('--since', options.since, true, now) : undefined;
  const until = options.until ? timeOption('--until', options.until, true, now) : undefined;
  if (since !== undefined && until !== undefined && until < since)
    throw new UsageError(`--until is ${isoTime(until)}, which is before --since, ${isoTime(since)}`);
  return { since, until };
}

/** Times are printed to the second, so an --at in whole seconds covers all of that second. */
export function momentOption(text: string): number {
  const at = timeOption('--at', text, true);
  return at % 1000 === 0 ? at + 999 : at;
}
