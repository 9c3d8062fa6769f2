import type { Pattern } from '@sysranger/grammar';
import type { Series } from '../memory.ts';
import type { Subject } from './check.ts';
import { compileLineCount } from './files.ts';

/** The snapshots that reached a `count` call before this one and within its window, with what each of them added. */
export function hitsWithin({ heading: { at }, memory }: Subject, key: string, seconds: number): Series {
  return memory?.counts?.[key]?.filter(([time]) => time < at && at - time <= seconds * 1000) ?? [];
}

export function countWithin(subject: Subject, key: string, seconds: number): number {
  return hitsWithin(subject, key, seconds).reduce((sum, [, hits]) => sum + hits, 0);
}

/** A snapshot counts once or, after a `match` that found some, once for each line. */
export function compileHits(counted: Pattern[] | undefined): (subject: Subject) => number {
  const countLines = counted && compileLineCount(counted);
  return ({ instance }) => countLines?.(instance) || 1;
}
