import { basename } from 'node:path';
import { COMPRESSED } from './log-file.ts';

/** What rotation adds to the end of a name: a number, a date, or "old". */
const SUFFIX = /^[._-](\d[\d._T:-]*|old)$/;
/** What it adds before the extension. web-2.log is more likely the log of another server than a rotation of web.log. */
const INFIX = /^(\.\d+|[._-]\d[\d._T:-]{7,})$/;
/** The copy that an editor, or a script that trims a log, leaves beside it. */
export const BACKUP = /(~|\.(bak|orig|save|tmp))$/;

let collator: Intl.Collator | undefined;

/** Sorts `app.log.2` before `app.log.10`. */
export function compareNames(a: string, b: string): number {
  collator ??= new Intl.Collator('en', { numeric: true });
  return collator.compare(a, b);
}

export const stemOf = (name: string): string => name.replace(/(?<=.)\.[^.]*$/, '');

/** Each part of a name that comes before a separator: `a` and `a.log`, for `a.log.1`. */
export function beginningsOf(name: string): string[] {
  return Array.from(name.matchAll(/(?<=.)[._~-]/gs), ({ index }) => name.slice(0, index));
}

/** The names of the logs that a file could be a rotation of: `app.log`, for `app.log-20260105.gz` or `app.1.log`. */
export function originalsOf(path: string): string[] {
  const name = basename(path).replace(COMPRESSED, '');
  const stem = stemOf(name);
  const extension = name.slice(stem.length);
  const bySuffix = beginningsOf(name).filter((beginning) => SUFFIX.test(name.slice(beginning.length)));
  const byInfix = beginningsOf(stem).filter((beginning) => INFIX.test(stem.slice(beginning.length)));
  return [...bySuffix, ...byInfix.map((beginning) => beginning + extension)];
}
