import { Mistake, nearest, type Report } from '../parse/diagnostics.ts';
import type { Argument, Call, Text } from '../parse/syntax.ts';
import type { Comparison, Operator, Threshold } from '../program/test-kinds.ts';
import { readDuration } from './arguments.ts';

const SYMBOLS: Record<Operator, string> = { gt: '>', ge: '>=', lt: '<', le: '<=', eq: '==', ne: '!=' };
const OPERATORS = Object.keys(SYMBOLS) as Operator[];

export function readOperator(given: Argument): Operator | undefined {
  const text = given.text.toLowerCase();
  const operator = OPERATORS.find((name) => name === text || SYMBOLS[name] === text);
  if (operator || !/^[a-z<>=!]/.test(text)) return operator;
  const [, word, rest] = /^([a-z]{2}|[<>=!]+)\s*([\d+.].*)$/.exec(text) ?? [];
  const meant = text === '=' ? 'eq' : nearest(text, OPERATORS);
  const hint = word
    ? `Put a comma after the operator: ${word},${rest}.`
    : `${meant ? `Did you mean ${meant}? ` : ''}The operators are ${OPERATORS.join(', ')}.`;
  throw new Mistake(given, `"${given.text}" is neither an operator nor a threshold`, hint);
}

function readThreshold(given: Argument, readAmount: (text: Text) => number): Threshold {
  const [, level, growth, window] = /^([^+/]*)(?:\+([^+/]+)(?:\/([^+/]+))?)?$/.exec(given.text) ?? [];
  if (level === undefined)
    throw new Mistake(given, `"${given.text}" is not a threshold`, 'Write 90, 90+1, +10 or +10/1h.');
  const part = (text: string): Text => ({ ...given, text: text.trim() });
  return {
    level: level.trim() ? readAmount(part(level)) : undefined,
    growth: growth ? readAmount(part(growth)) : undefined,
    window: window ? readDuration('a window', part(window), 1) : undefined,
  };
}

/**
 * Refuses a call such as `cpu(gt,3,5)`. With any operator but `eq`, two plain levels make no sense, so `3,5` was
 * probably meant as 3.5 or as a range.
 */
function refuseDecimalComma(operator: Operator, given: Argument[]): void {
  const [first, second] = given.filter(({ text }) => !text.includes('+'));
  if (!first || !second || operator === 'eq') return;
  const span = { start: first.start, end: second.end };
  if (/^\d+$/.test(first.text) && /^\d/.test(second.text) && second.start === first.end + 1) {
    const hint = `Write ${first.text}.${second.text} for a fraction, and no separator in thousands. Or keep only one threshold.`;
    throw new Mistake(span, `"${first.text},${second.text}" is probably a decimal comma`, hint);
  }
}

/** `[op,] threshold…`, from some arguments of a call. */
export function readThresholds(
  call: Call,
  args: Argument[],
  readAmount: (text: Text) => number,
  report: Report,
): Pick<Comparison, 'operator' | 'thresholds'> {
  const name = call.word.text.toLowerCase();
  const stated = args[0] && readOperator(args[0]);
  const given = args.slice(stated ? 1 : 0);
  const operator = stated ?? 'gt';
  if (given.length === 0) throw new Mistake(call, `${name} needs a threshold`, `Write ${name}(${call.inside.text},…).`);
  refuseDecimalComma(operator, given);
  const thresholds = given.map((one) => readThreshold(one, readAmount));
  if (operator !== 'eq' && thresholds.filter(({ growth }) => growth === undefined).length > 1)
    report.warn(
      call,
      'one threshold that holds is enough, so this is not a range',
      `For a range, write two calls: ${name}(gt,…) ${name}(lt,…).`,
    );
  return { operator, thresholds };
}
