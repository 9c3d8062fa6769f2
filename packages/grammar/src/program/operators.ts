import type { Comparison, Operator } from './test-kinds.ts';

export const holds: Record<Operator, (value: number, level: number) => boolean> = {
  gt: (value, level) => value > level,
  ge: (value, level) => value >= level,
  lt: (value, level) => value < level,
  le: (value, level) => value <= level,
  eq: (value, level) => value === level,
  ne: (value, level) => value !== level,
};

/** Whether the value meets the level of some threshold. Growth is not looked at. */
export function meetsLevel(
  { operator, thresholds }: Pick<Comparison, 'operator' | 'thresholds'>,
  value: number,
): boolean {
  return thresholds.some(({ level }) => level !== undefined && holds[operator](value, level));
}
