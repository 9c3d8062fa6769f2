import { Mistake } from '../parse/diagnostics.ts';
import type { TestSyntax, Text } from '../parse/syntax.ts';

export interface ScannedTest {
  test?: TestSyntax;
  end: number;
  mistake?: Mistake;
}

const KEYWORD = /test(?![\w-])/iy;
const HEADING = /test\s*\(([^\n]*?)\)\s*\{/iy;
/**
 * Matches white space or a comment (`gap`), the end of a line or of the block (`end`), or else a word. A quote opens a
 * string only at the start of a word or after "=".
 */
const PIECE =
  /(?<gap>[^\S\n]+|#[^\n]*)|(?<end>[\n;}])|(?:(?<![^\s=;{])(?:["“”][^"“”\n]*["“”]|['‘’][^'‘’\n]*['‘’])|[^\s;}])+/y;

/**
 * Reads a whole `Test(name) { … }` block, if one begins here. Its body is lines of words, not calls as in other blocks.
 */
export function scanTest(text: string, start: number): ScannedTest | undefined {
  KEYWORD.lastIndex = HEADING.lastIndex = start;
  if (!KEYWORD.test(text)) return undefined;
  const keyword = { start, end: KEYWORD.lastIndex };
  const name = HEADING.exec(text)?.[1]
    ?.trim()
    .replace(/^["'“‘](.*)["'”’]$/, '$1');
  const lines: Text[][] = [[]];
  let at = name ? HEADING.lastIndex : keyword.end;
  for (PIECE.lastIndex = at; at < text.length; at = PIECE.lastIndex) {
    const piece = PIECE.exec(text);
    const { gap, end } = piece?.groups ?? {};
    if (end === '}' && name) return { test: { name: { ...keyword, text: name }, lines }, end: at + 1 };
    if (end === '}' || !piece) break;
    if (end) lines.push([]);
    else if (!gap) lines.at(-1)?.push({ text: piece[0], start: at, end: PIECE.lastIndex });
  }
  const mistake = name
    ? new Mistake(keyword, 'this test is never closed', 'Add "}" after its last line.')
    : new Mistake(keyword, 'a test needs a name and a brace', 'Begin it as: Test(what it shows) {');
  return { end: Math.min(at + 1, text.length), mistake };
}
