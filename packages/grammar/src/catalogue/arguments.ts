import { plural, type Unit } from '@sysranger/protocol';
import { Mistake, suggest } from '../parse/diagnostics.ts';
import type { Argument, Call, Text } from '../parse/syntax.ts';
import { units } from '../program/units.ts';
import type { Signature } from './entry.ts';

// Readers for the kinds of argument that several functions and settings share.

export function checkCount(call: Call, { usage, takes: [fewest, most] }: Omit<Signature, 'help'>): void {
  const name = call.word.text;
  const extra = call.args[most];
  const empty = call.args.find(({ text }) => text === '');
  const hint = `Write ${usage}.`;
  if (extra)
    throw new Mistake(extra, `${name} takes ${most ? `at most ${plural(most, 'argument')}` : 'no arguments'}`, hint);
  if (call.args.length < fewest) throw new Mistake(call, `${name} needs ${plural(fewest, 'argument')}`, hint);
  if (empty) throw new Mistake(empty, 'this argument is empty', hint);
}

/** Returns an argument that must exist, because `checkCount` has already checked the call. */
export function argument(call: Call, index: number = 0): Argument {
  const found = call.args[index];
  if (!found) throw new Error(`the catalogue lets ${call.word.text} go without argument ${index + 1}`);
  return found;
}

/**
 * The text of an argument that is not a pattern, without the backslashes that escape commas, brackets and backslashes.
 */
export function literal({ text, quoted }: Argument): string {
  return quoted ? text : text.replace(/\\([,()[\]{}\\])/g, '$1');
}

/** All the text between the parentheses, for a command or an address, in which commas do not separate arguments. */
export function wholeText(call: Call): string {
  const [only] = call.args;
  return only?.quoted && call.args.length === 1 ? only.text : call.inside.text;
}

/** Reads a number in this unit. If the text has another unit, `alternative` may suggest a call that takes that one. */
export function readQuantity(
  name: string,
  unit: Unit,
  given: Text,
  alternative?: (unit: Unit) => string | undefined,
): number {
  const { noun, example, parse } = units[unit];
  const value = parse(given.text);
  if (value !== undefined && Number.isFinite(value)) return value;
  const actual = (['duration', 'size', 'percent'] as const).find(
    (other) => other !== unit && units[other].parse(given.text) !== undefined,
  );
  const instead = actual && alternative?.(actual);
  const minutes = unit === 'duration' && given.text.endsWith('M') ? ` Minutes are ${given.text.toLowerCase()}.` : '';
  throw new Mistake(
    given,
    `${name} takes ${noun}, and "${given.text}" is ${actual ? units[actual].noun : 'not one'}`,
    `Write ${noun} such as ${example}${instead ? `, or use ${instead}` : ''}.${minutes}`,
  );
}

export function readDuration(name: string, given: Text, least: number = 0): number {
  const seconds = readQuantity(name, 'duration', given);
  if (seconds >= least) return seconds;
  throw new Mistake(given, `${given.text} is too short for ${name}`, `Write ${units.duration.format(least)} or more.`);
}

export function readInteger(name: string, given: Text, least: number, most: number): number {
  const value = /^[+-]?\d+$/.test(given.text) ? Number(given.text) : Number.NaN;
  if (value >= least && value <= most) return value;
  throw new Mistake(given, `${name} cannot take "${given.text}"`, `Write a whole number from ${least} to ${most}.`);
}

export function readPath(given: Argument): string {
  if (given.text.startsWith('/')) return literal(given);
  throw new Mistake(
    given,
    `"${given.text}" is not a full path`,
    'Begin it with "/", so that it means the same wherever the monitor starts.',
  );
}

/**
 * Whether the text is a mail address or a local name that sendmail cannot take for an option, a pipe, a file or a list.
 */
export function isAddress(text: string): boolean {
  // Try ASCII first: the Unicode expression takes milliseconds to compile, and is seldom needed.
  if (/^\w[\w.+-]{0,127}(@[a-z\d][a-z\d.-]{0,252})?$/i.test(text)) return true;
  return /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.+'=-]{0,127}(@[\p{L}\p{N}][\p{L}\p{N}.-]{0,252})?$/u.test(text);
}

export function oneOf(word: Text, known: string[], noun: string): string {
  const text = word.text.toLowerCase();
  if (known.includes(text)) return text;
  throw new Mistake(word, `there is no ${noun} "${word.text}"`, suggest(text, known));
}
