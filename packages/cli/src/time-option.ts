import { parseDuration } from '@sysranger/grammar';
import { parseTime, UsageError } from '@sysranger/protocol';

/** Parses an ISO 8601 time, taken as local if it has no zone. With `ago`, "2h" is accepted too, as two hours ago. */
export function timeOption(flag: string, text: string, ago: boolean): number {
  const seconds = ago ? parseDuration(text) : undefined;
  if (seconds !== undefined) return Date.now() - seconds * 1000;
  const local = /^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T00:00` : text;
  const at = parseTime(text) ?? (parseTime(`${local}Z`) && new Date(local.replace(' ', 'T')).getTime());
  if (at) return at;
  throw new UsageError(
    `${flag} takes a time such as 2026-01-05T10:00Z${ago ? ', or a duration such as 2h' : ''}, and "${text}" is not one`,
  );
}
