import { checkRulesText } from '@sysranger/grammar';
import { Untranslatable } from '../untranslatable.ts';

// Writes values as arguments of our language, so that each stays the text that it was.

const PLAIN = /^[\w@%+=:./-]+$/;

export function literalArgument(text: string): string {
  if (PLAIN.test(text)) return text;
  if (!/['‘’‚\n]/.test(text)) return `'${text}'`;
  if (!/["“”„\n]/.test(text)) return `"${text}"`;
  if (/^[\s'‘’‚"“”„]|\s$/.test(text)) throw new Untranslatable('an argument has both kinds of quote; use a script');
  return text.replace(/[,()[\]{}\\]/g, '\\$&');
}

/** An argument of `run`, in which a dollar sign would begin a variable. */
export const runArgument = (text: string): string => literalArgument(text.replaceAll('$', () => '$$'));

/** The text of `start`, `stop` or `command`, which is split at spaces. */
export function commandText(words: string[]): string {
  const quoted = (word: string): string =>
    word.replace(/([^'‘’"“”$\\,()[\]{}\n]+)|./gs, (one, plain) => (plain ? `'${plain}'` : `\\${one}`)) || "''";
  return words.map((word) => (PLAIN.test(word) ? word : quoted(word))).join(' ');
}

/** A POSIX expression as one of RE2's, which lacks GNU's marks for the ends of a word. */
function regexText(posix: string): string {
  return posix
    .replace(/\\(.)/gs, (pair, one) => ('<>'.includes(one) ? '\\b' : pair))
    .replace(/\\(?=['‘’‚\n])/g, '')
    .replace(/['‘’‚\n]/g, (one) => `\\x{${one.charCodeAt(0).toString(16)}}`)
    .replace(/^!/, '\\!');
}

/** A pattern for a call that looks for it anywhere in the text. */
export const searchPattern = (posix: string, negated: boolean = false): string =>
  `'${negated ? '!' : ''}${regexText(posix)}'`;

/** The same, for a call whose pattern must match the whole text. */
export function wholePattern(posix: string, flags: string = ''): string {
  const text = regexText(posix);
  return `'${flags}.*${text.includes('|') ? `(?:${text})` : text}.*'`;
}

/** A pattern that matches just this text. */
export function exactPattern(text: string, negated: boolean = false): string {
  const escaped = regexText(text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&'));
  const pattern = `${negated ? '!' : ''}${escaped}`;
  return /^[\w!/:@\\.-]+$/.test(pattern) ? pattern : `'${pattern}'`;
}

export const exactGlob = (path: string): string => literalArgument(path.replace(/[\\*?[\]{}]/g, '\\$&'));

/** Exact, unlike a duration in a message. */
export function duration(seconds: number): string {
  let left = Math.round(seconds * 1000);
  const parts = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 }).map(([unit, size]) => {
    const count = Math.floor(left / size);
    left -= count * size;
    return count > 0 ? `${count}${unit}` : '';
  });
  return parts.join('') || '0s';
}

/** Gives up with the checker's own words if this is not a valid rules file. */
export function requireValid(...lines: string[]): void {
  const error = checkRulesText(lines.join('\n')).diagnostics.find(({ severity }) => severity === 'error');
  if (error) throw new Untranslatable(error.message);
}

/** Makes names for blocks and rules, no two of them alike. */
export class Names {
  private readonly taken = new Set<string>();

  unique(wanted: string): string {
    const stem = wanted
      .replace(/[^\w-]+/g, '-')
      .replace(/^[-_]+|-+$/g, '')
      .replace(/^(?![a-z])/i, 'check-')
      .slice(0, 56);
    let name = stem;
    for (let number = 2; this.taken.has(name.toLowerCase()); number++) name = `${stem}-${number}`;
    this.taken.add(name.toLowerCase());
    return name;
  }
}
