import { BUCKETS } from './buckets.ts';
import { isCollectorName } from './collectors.ts';
import type { Batch, Messages, Topic, Verdict } from './messages.ts';
import { PARTITIONS } from './subjects.ts';
import { shorten } from './text.ts';

/** The start of the year 10000. Later times have no ISO 8601 form that others can read. */
const LAST_TIME = 253_402_300_800_000;
const MAX_ID_LENGTH = 64;

export function isTime(at: number): boolean {
  return at >= 0 && at < LAST_TIME;
}

function validateBatch(message: Batch | Verdict): string | undefined {
  const { host, collector, at, every, first, last, origin } = message;
  if (!isCollectorName(collector)) return `"${shorten(collector, 60)}" cannot be the name of a collector`;
  if (!isTime(at)) return `${at} is not a time`;
  if (every !== null && !(every > 0 && every < LAST_TIME)) return `${every} is not a period`;
  if (first < 0 || first > last || last >= BUCKETS) return `${first} to ${last} is not a range of buckets`;
  const indexes = 'buckets' in message ? message.buckets.map(({ index }) => index) : [];
  if (indexes.some((index, i) => index > last || index <= (indexes[i - 1] ?? first - 1)))
    return 'its buckets are out of order or out of range';
  if (origin && Math.max(origin.run.length, origin.rules.length) > MAX_ID_LENGTH) return 'its origin is too long';
  const tick = origin?.tick ?? null;
  const isValid = tick === null ? host !== '' : host === '' && tick >= 0 && tick < PARTITIONS;
  return isValid ? undefined : 'it is neither from a host nor a tick';
}

/** Finds values that fit the schema but could hang or crash the receiver. Returns the problem, or undefined if none. */
export function validateMessage(message: Messages[Topic]): string | undefined {
  return 'collector' in message ? validateBatch(message) : undefined;
}
