import { Untranslatable } from '../untranslatable.ts';
import type { Operator, Statement } from './statement.ts';
import { duration } from './write.ts';

/** The right-hand side of a test, such as `> 200 MB`. */
export interface Amount {
  operator: Operator;
  number: number;
  /** `count` if it has no unit. */
  unit: 'percent' | 'size' | 'packets' | 'operations' | 'count';
  /** Of a size. */
  bytes: number;
  /** As a threshold of ours. */
  text: string;
}

const SIZES = ['b|bytes?', 'kb|kilobytes?', 'mb|megabytes?', 'gb|gigabytes?'];
const REVERSED: Record<Operator, Operator> = { gt: 'lt', ge: 'le', lt: 'gt', le: 'ge', eq: 'eq', ne: 'ne' };

export function readAmount(statement: Statement): Amount {
  const operator = statement.operator();
  const number = statement.number();
  const plain = { operator, number, bytes: number, text: `${number}` };
  if (statement.take('%|percent')) return { ...plain, unit: 'percent' };
  if (statement.take('packets?(/s)?')) return { ...plain, unit: 'packets' };
  if (statement.take('operations?(/s)?')) return { ...plain, unit: 'operations' };
  const power = SIZES.findIndex((size) => statement.take(`(${size})(/s)?`));
  if (power < 0) return { ...plain, unit: 'count' };
  return { ...plain, unit: 'size', bytes: number * 1024 ** power, text: `${number}${'BKMG'[power]}` };
}

export const compare = (measure: string, { operator, text }: Pick<Amount, 'operator' | 'text'>): string =>
  `${measure}(${operator}, ${text})`;

export const compareField = (field: string, { operator, text }: Amount): string =>
  `value(${field}, ${operator}, ${text})`;

/** `free < 10%` as the same test of the share that is in use. */
export function usedShare({ operator, number }: Amount): Pick<Amount, 'operator' | 'text'> {
  return { operator: REVERSED[operator], text: `${Number((100 - number).toFixed(6))}` };
}

export function readTimeLimit(statement: Statement): Pick<Amount, 'operator' | 'text'> {
  return { operator: statement.operator(), text: duration(statement.seconds()) };
}

export function requirePercent(amount: Amount, what: string): Amount {
  if (amount.unit !== 'percent') throw new Untranslatable(`${what} can be tested only in per cent`);
  return amount;
}
