import { Untranslatable } from '../untranslatable.ts';

/** Splits at a separator that stands outside all brackets and quotes. */
export function splitOutside(text: string, separator: RegExp): string[] {
  const parts = [''];
  let depth = 0;
  let quote = '';
  for (const [character] of text.matchAll(/\\?./gsu)) {
    if (quote) quote = character === quote ? '' : quote;
    else if (character === '"' || character === "'") quote = character;
    else if ('([{<'.includes(character)) depth++;
    else if (')]}>'.includes(character)) depth--;
    if (depth === 0 && !quote && character.length === 1 && separator.test(character)) parts.push('');
    else parts[parts.length - 1] += character;
  }
  if (depth !== 0 || quote) throw new Untranslatable('its brackets or quotes do not pair up');
  return parts.map((part) => part.trim());
}

/** The columns of a line. A space after a comma does not begin a new one. */
export function columnsOf(text: string): string[] {
  return splitOutside(text.replace(/,\s+/g, ','), /\s/).filter(Boolean);
}

/** A column as one argument of a call. Ranger would read a comma as a second pattern, and "!" as a negation. */
export function asArgument(column: string): string {
  if (column.startsWith('!')) throw new Untranslatable(`what "!" means in "${column}" is not known`);
  if (splitOutside(column, /,/).length > 1) throw new Untranslatable(`what a comma means in "${column}" is not known`);
  return column;
}
