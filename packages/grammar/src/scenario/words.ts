import type { Field, Value } from '@sysranger/protocol';
import { readDuration, readInteger, readQuantity } from '../catalogue/arguments.ts';
import { Mistake } from '../parse/diagnostics.ts';
import type { Text } from '../parse/syntax.ts';
import { isUnit, parseAnyQuantity } from '../program/units.ts';
import type { Span, ValuesOverTime } from './scenario.ts';

// Readers for the words of a Test block.

const QUOTED = /^["'“”‘’](.*)["'“”‘’]$/s;

export function unquote(text: string): string {
  return QUOTED.exec(text)?.[1]?.replaceAll('\\n', '\n') ?? text;
}

/** `5m`, or `5m..1h`. */
export function readSpan(word: Text): Span {
  const [from = 0, to = from, extra] = word.text
    .split('..')
    .map((text) => Math.round(readDuration('a time', { ...word, text }) * 1000));
  if (to < from || extra !== undefined)
    throw new Mistake(word, 'this is not a span of time', 'Write the earlier time first, as in 5m..1h.');
  return { from, to };
}

/** `name=value`. */
export function splitPair(word: Text): [name: string, value: Text] {
  const [, name, text] = /^([^=]+)=(.*)$/s.exec(word.text) ?? [];
  if (name === undefined || text === undefined)
    throw new Mistake(
      word,
      `"${word.text}" has no value`,
      'Write field=value, with quotes round a value that has spaces.',
    );
  return [unquote(name).toLowerCase(), { text, start: word.end - text.length, end: word.end }];
}

function readValue({ name, kind }: Field, given: Text): Value {
  const { text } = given;
  if (text === '?') return null;
  if (isUnit(kind))
    return text.startsWith('-')
      ? -readQuantity(name, kind, { ...given, text: text.slice(1) })
      : readQuantity(name, kind, given);
  if (kind === 'id') return readInteger(name, given, -(2 ** 32), 2 ** 50);
  if (kind === 'any' && !/^(true|false)$/i.test(text)) return parseAnyQuantity(text)?.value ?? unquote(text);
  if (kind !== 'flag' && kind !== 'any') return unquote(text);
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  throw new Mistake(given, `${name} is true or false`, `Write ${name}=true, ${name}=false or ${name}=? for unknown.`);
}

/** `5`, the ramp `5..90`, the list `1,3,1`, or `?` for unknown. Text in quotes is always one value. */
export function readValuesOverTime(field: Field, given: Text): ValuesOverTime {
  const each = (separator: string): Value[] =>
    given.text.split(separator).map((text) => readValue(field, { ...given, text }));
  if (QUOTED.test(given.text)) return { values: [readValue(field, given)] };
  const isRamp =
    given.text.includes('..') && (isUnit(field.kind) || (field.kind === 'any' && /^-?\d/.test(given.text)));
  if (!isRamp) return { values: each(',') };
  const [from, to, extra] = each('..');
  if (typeof from === 'number' && typeof to === 'number' && extra === undefined) return { from, to };
  throw new Mistake(given, 'this is not a ramp', 'Write two numbers, as in 10..90.');
}
