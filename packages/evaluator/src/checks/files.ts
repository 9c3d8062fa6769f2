import { lineMatcher, type ModeBits, type Pattern, searchKey } from '@sysranger/grammar';
import type { Instance, TestResult } from '@sysranger/protocol';
import type { InstanceMemory } from '../memory.ts';
import { type Check, resultForMissingValue, resultOf, type Subject } from './check.ts';

/** A file's hash, which is in its field `digest`, or "absent"; null if neither is known. */
function contentOf({ exists, digest }: Instance): string | null {
  if (exists === false) return 'absent';
  return typeof digest === 'string' ? digest : null;
}

/** The value that `changed(field)` compares, as text; null if it is unknown. */
function stateOf(instance: Instance, field: string): string | null {
  return instance[field] == null ? null : String(instance[field]);
}

/** What `changed` last saw, with the time since when, and what it sees now. */
export function changeOf(
  { instance, memory }: Subject,
  field?: string,
): [before: InstanceMemory['content'], now: string | null] {
  return field ? [memory?.fields?.[field], stateOf(instance, field)] : [memory?.content, contentOf(instance)];
}

export function checkChanged(subject: Subject, field?: string): TestResult {
  const [before, now] = changeOf(subject, field);
  if (now === null) return field ? resultForMissingValue(subject.instance) : 'unknown';
  return resultOf(before !== undefined && before[0] !== now);
}

export function compileMode(modes: ModeBits[]): Check {
  const [wanted = [], unwanted = []] = [false, true].map((negated) => modes.filter((one) => one.negated === negated));
  return ({ instance }) => {
    const mode = Number.parseInt(String(instance.mode), 8);
    if (Number.isNaN(mode)) return resultForMissingValue(instance);
    const fits = ({ mask, bits }: ModeBits): boolean => (mode & mask) === bits;
    return resultOf((wanted.length === 0 || wanted.some(fits)) && !unwanted.some(fits));
  };
}

/**
 * The returned function gives a file's new lines that match. It gives null (unknown)
 * if there is no record of the new lines, or if the collector filtered them for other `match` calls only.
 */
export function compileSearch(patterns: Pattern[]): (instance: Instance) => string[] | null {
  const matches = lineMatcher(patterns);
  const key = searchKey(patterns);
  return ({ lines, sought }) => {
    if (typeof lines !== 'string' || (typeof sought === 'string' && !sought.split('\n').includes(key))) return null;
    return lines.split('\n').filter((line) => line !== '' && matches(line));
  };
}

/** The returned function counts a file's new lines that match, including those that its snapshot had no room for. */
export function compileLineCount(patterns: Pattern[]): (instance: Instance) => number {
  const matches = lineMatcher(patterns);
  const prefix = `${searchKey(patterns)}\t`;
  return ({ lines, sought }) => {
    const stated = String(sought ?? '')
      .split('\n')
      .find((entry) => entry.startsWith(prefix));
    if (stated) return Number(stated.slice(prefix.length));
    return String(lines ?? '')
      .split('\n')
      .filter((line) => line !== '' && matches(line)).length;
  };
}
