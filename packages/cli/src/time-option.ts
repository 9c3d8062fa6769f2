import { parseDuration } from '@sysranger/grammar';
import { parseTypedTime, UsageError } from '@sysranger/protocol';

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
