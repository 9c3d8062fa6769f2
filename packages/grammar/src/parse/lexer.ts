import { type CustomPatternMatcherFunc, createToken, type IToken, Lexer, type TokenType } from 'chevrotain';
import { scanTest } from '../scenario/scan-test.ts';
import type { Report, Span } from './diagnostics.ts';
import { scanArguments } from './scan-arguments.ts';
import { scanMessage } from './scan-message.ts';

/**
 * Defines a token that is read by a scanning function instead of a regular expression. Its result is the token's
 * payload.
 */
function scannedToken(
  name: string,
  label: string,
  starts: string,
  scan: (text: string, at: number, before: IToken[]) => { end: number } | undefined,
): TokenType {
  const pattern: CustomPatternMatcherFunc = (text, at, before) => {
    const payload = scan(text, at, before);
    return payload ? Object.assign<[string], object>([text.slice(at, payload.end)], { payload }) : null;
  };
  return createToken({ name, label, pattern, line_breaks: true, start_chars_hint: [...starts] });
}

const KEYWORD = /(?:config|ruleset|rule|contact|protect|include|(collector|daemon|service|silence))(?![\w-])/iy;

function matchKeyword(text: string, at: number, before: IToken[]): RegExpExecArray | null {
  KEYWORD.lastIndex = at;
  const match = KEYWORD.exec(text);
  if (match?.[0].toLowerCase() === 'rule' && isInsideSilence(before)) return null;
  return match?.[1] && !isBetweenBlocks(before) ? null : match;
}

export const Word = createToken({ name: 'Word', label: 'a function', pattern: /[a-zA-Z_][\w-]*/ });
/** The words that begin a part of the file. Parsing can start afresh at one of them after an error. */
export const Keyword = createToken({
  name: 'Keyword',
  pattern: matchKeyword,
  line_breaks: false,
  start_chars_hint: [...'cCdDrRpPiIsS'],
});
export const Or = createToken({ name: 'Or', pattern: /or/i, longer_alt: Word });
export const Not = createToken({ name: 'Not', pattern: /not/i, longer_alt: Word });
export const Message = scannedToken('Message', 'a message', 'mM', scanMessage);
export const Test = scannedToken('Test', 'a test', 'tT', (text, at, before) =>
  /^test/i.test(text.slice(at, at + 4)) && isBetweenBlocks(before) ? scanTest(text, at) : undefined,
);
export const Arguments = scannedToken('Arguments', '"("', '(', (text, at) =>
  text[at] === '(' ? scanArguments(text, at) : undefined,
);
export const OpenBrace = createToken({ name: 'OpenBrace', label: '"{"', pattern: '{' });
export const CloseBrace = createToken({ name: 'CloseBrace', label: '"}"', pattern: '}' });
export const OpenBracket = createToken({ name: 'OpenBracket', label: '"["', pattern: '[' });
export const CloseBracket = createToken({ name: 'CloseBracket', label: '"]"', pattern: ']' });

/**
 * Whether a token begins a part of the file: the tokens up to the next keyword, message or test, which are parsed
 * alone.
 */
export function beginsPart({ tokenType }: IToken): boolean {
  return tokenType === Keyword || tokenType === Message || tokenType === Test;
}

/** The tokens of the part that is being read. */
function currentPart(before: IToken[]): IToken[] {
  return before.slice(Math.max(0, before.findLastIndex(beginsPart)));
}

/** In a `Silence` block, `rule(…)` is a call. */
function isInsideSilence(before: IToken[]): boolean {
  const part = currentPart(before);
  const isSilence = part[0]?.tokenType === Keyword && part[0].image.toLowerCase() === 'silence';
  return isSilence && !part.some(({ tokenType }) => tokenType === CloseBrace);
}

/**
 * Whether the next token is outside all blocks. `test` and `collector` begin a block there, and are calls elsewhere.
 */
function isBetweenBlocks(before: IToken[]): boolean {
  const part = currentPart(before);
  if (/^include$/i.test(part[0]?.image ?? '')) return true;
  // A word right after ")" is a call. So even in the misspelt `Rulset(x) collector(…)`, collector does not begin a
  // block.
  if (part.at(-1)?.tokenType === Arguments) return false;
  if (part[0]?.tokenType !== Keyword) return true;
  const count = (type: TokenType): number => part.filter(({ tokenType }) => tokenType === type).length;
  return count(OpenBrace) > 0 && count(CloseBrace) >= count(OpenBrace);
}

export const tokenTypes: TokenType[] = [
  createToken({ name: 'Space', pattern: /[\s\ufeff\u200b]+/, group: Lexer.SKIPPED }),
  createToken({ name: 'Comment', pattern: /#[^\n]*/, group: Lexer.SKIPPED }),
  ...[Message, Test, Keyword, Or, Not, Word, Arguments, OpenBrace, CloseBrace, OpenBracket, CloseBracket],
];

const lexer = new Lexer(tokenTypes, {
  positionTracking: 'onlyOffset',
  skipValidations: true,
  errorMessageProvider: { buildUnexpectedCharactersMessage: () => '', buildUnableToPopLexerModeMessage: () => '' },
});

export function spanOf(token: IToken): Span {
  return { start: token.startOffset, end: token.startOffset + token.image.length };
}

function strayHint(stray: string): string {
  if (/^[,;&]/.test(stray)) return 'Separate calls with spaces: they run in order, and all must succeed.';
  if (stray.startsWith('|')) return 'Write "or" between alternatives.';
  if (stray.startsWith('!')) return 'Write "not" before the call, or negate inside it, as in user(!root).';
  if (stray.startsWith('/')) return 'A comment begins with "#", and an argument stands in parentheses.';
  return 'Remove it. Arguments stand in parentheses after a function, as in cpu(gt,50).';
}

export function tokenize(text: string, report: Report): IToken[] {
  const { tokens, errors } = lexer.tokenize(text);
  for (const { offset, length } of errors) {
    const stray = text.slice(offset, offset + Math.min(length, 20));
    report.error({ start: offset, end: offset + length }, `"${stray}" does not belong here`, strayHint(stray));
  }
  for (const { payload } of tokens) {
    if (payload?.mistake) report.error(payload.mistake.span, payload.mistake.message, payload.mistake.hint);
  }
  return tokens;
}
