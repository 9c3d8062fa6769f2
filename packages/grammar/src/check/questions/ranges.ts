import { meetsLevel } from '../../program/operators.ts';
import type { Comparison } from '../../program/test-kinds.ts';

type Levels = Pick<Comparison, 'operator' | 'thresholds'>;

/** Enough values to tell these comparisons apart: each level and bound, and one between each two of them. */
function telltaleValues(tests: Levels[], [least, most]: [number, number]): number[] {
  const levels = tests.flatMap(({ thresholds }) => thresholds.flatMap(({ level }) => level ?? []));
  const points = [...levels, Math.min(...levels, 0) - 1, Math.max(...levels, 0) + 1, least, most]
    .filter(Number.isFinite)
    .sort((a, b) => a - b);
  return points
    .flatMap((point, i) => [point, (point + (points[i + 1] ?? point)) / 2])
    .filter((value) => value >= least && value <= most);
}

/** A threshold of growth is taken to be possible wherever its level is. */
const canMeet = (test: Levels, value: number): boolean =>
  test.thresholds.some(({ level }) => level === undefined) || meetsLevel(test, value);

/** Whether some value within the bounds passes all of these. */
export function canAllPass(tests: Levels[], bounds: [number, number]): boolean {
  return telltaleValues(tests, bounds).some((value) => tests.every((test) => canMeet(test, value)));
}

/** Whether every value that passes `narrow` passes `wide` too. */
export function isWithin(narrow: Levels, wide: Levels): boolean {
  const plain = { ...wide, thresholds: wide.thresholds.filter(({ growth }) => growth === undefined) };
  return telltaleValues([narrow, wide], [-Infinity, Infinity]).every(
    (value) => !canMeet(narrow, value) || meetsLevel(plain, value),
  );
}
