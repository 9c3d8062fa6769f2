import { Mistake } from './diagnostics.ts';
import type { Argument } from './syntax.ts';

export interface ScannedArguments {
  args: Argument[];
  /** Just past the closing parenthesis, or where to resume after a mistake. */
  end: number;
  mistake?: Mistake;
}

const QUOTE_FAMILIES = ["'‘’‚", '"“”„'];
const CLOSERS: Record<string, string> = { '(': ')', '[': ']', '{': '}' };
const ESCAPE_HINT = 'Close it, or put a backslash before it, or quote the argument.';

function skipSpace(text: string, from: number): number {
  let at = from;
  while (/\s/.test(text.charAt(at))) at++;
  return at;
}

function lineEnd(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

function endsArgument(text: string, at: number): boolean {
  return /[,)]/.test(text.charAt(skipSpace(text, at)));
}

/** An argument is quoted only if the quotes enclose all of it: `"/opt/my app/start" -d` is bare text. */
function scanQuoted(text: string, start: number): Argument | undefined {
  const family = QUOTE_FAMILIES.find((quotes) => quotes.includes(text.charAt(start)));
  if (!family || start >= text.length) return undefined;
  const limit = lineEnd(text, start);
  for (const closers of [family, QUOTE_FAMILIES.join('')]) {
    for (let at = start + 1; at < limit; at++) {
      if (!closers.includes(text.charAt(at))) continue;
      if (endsArgument(text, at + 1)) return { text: text.slice(start + 1, at), start, end: at + 1, quoted: true };
      const apostrophe = /\p{L}/u.test(text.charAt(at + 1));
      if (!apostrophe) return undefined;
    }
  }
  throw new Mistake({ start, end: start + 1 }, 'this quote is never closed', 'Add the closing quote on the same line.');
}

function neverClosed(text: string, opener: number): Mistake {
  return new Mistake({ start: opener, end: opener + 1 }, `this "${text[opener]}" is never closed`, ESCAPE_HINT);
}

function scanBare(text: string, start: number, parenthesis: number): Argument {
  const open: number[] = [];
  for (let at = start; at < text.length; at++) {
    const character = text.charAt(at);
    const innermost = open.at(-1);
    if (character === '\\') at++;
    else if (innermost === undefined && (character === ',' || character === ')')) {
      const bare = text.slice(start, at).trimEnd();
      return { text: bare, start, end: start + bare.length, quoted: false };
    } else if (innermost !== undefined && character === CLOSERS[text.charAt(innermost)]) open.pop();
    else if (innermost !== undefined && text[innermost] === '[' && character !== '[') {
      // Within a character class, other brackets are ordinary characters.
      if (character === '\n') break;
    } else if (character in CLOSERS) open.push(at);
    else if (')]}'.includes(character)) break;
  }
  throw neverClosed(text, open.at(-1) ?? parenthesis);
}

/** After a mistake, parsing goes on at the brace that most likely ends the block, or else at the end of the line. */
function resumeAt(text: string, parenthesis: number): number {
  const line = text.slice(parenthesis, lineEnd(text, parenthesis));
  const brace = line.search(/\s\}(?!\S)/);
  return parenthesis + (brace < 0 ? line.length : brace);
}

/** Reads the arguments between an opening parenthesis and the matching closing one. */
export function scanArguments(text: string, parenthesis: number): ScannedArguments {
  const args: Argument[] = [];
  let at = skipSpace(text, parenthesis + 1);
  if (text[at] === ')') return { args, end: at + 1 };
  try {
    for (;;) {
      const argument = scanQuoted(text, at) ?? scanBare(text, at, parenthesis);
      args.push(argument);
      at = skipSpace(text, argument.end);
      if (text[at] === ')') return { args, end: at + 1 };
      at = skipSpace(text, at + 1);
    }
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
    return { args: [], end: resumeAt(text, parenthesis), mistake: error };
  }
}
