import { Untranslatable } from '../untranslatable.ts';
import type { Token } from './tokens.ts';

export type Operator = 'gt' | 'ge' | 'lt' | 'le' | 'eq' | 'ne';

const OPERATORS: [Operator, RegExp][] = [
  ['gt', /^(>|gt|greater|more|older)$/],
  ['ge', /^(>=|ge)$/],
  ['lt', /^(<|lt|less|newer)$/],
  ['le', /^(<=|le)$/],
  ['eq', /^(==?|eq|equal)$/],
  ['ne', /^(!=|ne|notequal)$/],
];

const SECONDS: [seconds: number, unit: string][] = [
  [0.001, 'ms|milliseconds?'],
  [1, 's|seconds?'],
  [60, 'm|minutes?'],
  [3600, 'h|hours?'],
  [86_400, 'days?'],
  [30 * 86_400, 'months?'],
];

const HIDDEN = '***';

/** Monit's files hold passwords, also in their comments. None may reach the rules or the terminal. */
function withoutPasswords(text: string): string {
  return text
    .replace(
      /\b(password|secret)([\s=]+)("[^"]*"|'[^']*'|(?!(?:is|and|to|for|in|of|or|will|must)\b)[^\s"']+)/gi,
      `$1$2${HIDDEN}`,
    )
    .replace(/\b(allow\s+(?:"[^"]*"|[^\s:"]+):)("[^"]*"|'[^']*'|[^\s:]+(?!\S))/gi, `$1${HIDDEN}`)
    .replace(/(:\/\/[^\s/:@]*:)\S*@/g, `$1${HIDDEN}@`)
    .replace(/((?:authorization|cookie|key|token)\s*:\s*)("[^"]*"|[^,\]]*)/gi, `$1${HIDDEN}`);
}

/** One statement of a control file. It is read from left to right, and keeps what became of it. */
export class Statement {
  /** Why it was not translated. */
  failure?: string;
  /** How its translation differs from what Monit does. */
  readonly differences: string[] = [];
  readonly comments: string[] = [];
  private readonly all: Token[] = [];
  private readonly tokens: Token[] = [];
  private at = 0;

  constructor(readonly place: { file: string; line: number }) {}

  add(token: Token): void {
    this.all.push(token);
    if (token.kind !== 'noise') this.tokens.push(token);
    if (token.kind === 'mistake') this.failure ??= token.text;
  }

  /** As it was written, on one line. */
  get text(): string {
    const written = this.all.map((token) => token.written).join('');
    return withoutPasswords(written.replace(/\s+/g, ' ').replace(/^[\s;,)]+/, ''));
  }

  get isAtEnd(): boolean {
    return this.at >= this.tokens.length;
  }

  begins(keyword: string): boolean {
    return new RegExp(`^(?:${keyword})$`, 'i').test(this.tokens[0]?.text ?? '');
  }

  differs(how: string): void {
    this.differences.push(how);
  }

  /** Runs `translate`. If that gives up, the statement is marked, and the result is undefined. */
  attempt<T>(translate: () => T): T | undefined {
    try {
      return this.failure ? undefined : translate();
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      this.failure = error.message;
      return undefined;
    }
  }

  /** Whether the next tokens are these keywords. Each is a regular expression, such as `cycles?`. */
  sees(...keywords: string[]): boolean {
    return keywords.every((keyword, i) => {
      const token = this.tokens[this.at + i];
      return token?.kind === 'word' && new RegExp(`^(?:${keyword})$`, 'i').test(token.text);
    });
  }

  /** Passes these keywords if they come next, and returns the last in lower case. */
  take(...keywords: string[]): string | undefined {
    if (!this.sees(...keywords)) return undefined;
    this.at += keywords.length;
    return this.tokens[this.at - 1]?.text.toLowerCase();
  }

  require(keyword: string, what: string): string {
    return this.take(keyword) ?? this.giveUp(what);
  }

  requireEnd(): void {
    if (!this.isAtEnd) this.giveUp();
  }

  /** Says that the next token is not understood, or that `wanted` should stand there. */
  giveUp(wanted?: string): never {
    const next = this.tokens[this.at];
    // A value may be a password, so only a keyword is repeated.
    const name = next?.kind === 'word' && this.text.includes(next.text) ? `"${next.text}"` : 'a value in it';
    if (!next) throw new Untranslatable(`it ends where ${wanted ?? 'more'} should follow`);
    throw new Untranslatable(wanted ? `${name} stands where ${wanted} should` : `${name} is not understood here`);
  }

  value(what: string): string {
    const token = this.tokens[this.at];
    if (!token || token.kind === 'block') this.giveUp(what);
    this.at++;
    return token.text;
  }

  command(): string[] {
    const { command, kind, text = '' } = this.tokens[this.at] ?? {};
    if (kind !== 'value' || !text) this.giveUp('a command');
    this.at++;
    return command ?? [text];
  }

  block(): string | undefined {
    return this.tokens[this.at]?.kind === 'block' ? this.tokens[this.at++]?.text : undefined;
  }

  optionalNumber(): number | undefined {
    const text = this.take(NUMBER);
    return text === undefined ? undefined : Number(text);
  }

  number(): number {
    return this.optionalNumber() ?? this.giveUp('a number');
  }

  /** Left out, an operator means "equal". */
  operator(): Operator {
    return OPERATORS.find(([, spellings]) => this.take(spellings.source))?.[0] ?? 'eq';
  }

  /** A number with its unit of time. With no unit it is seconds. */
  seconds(amount: number = this.number()): number {
    return amount * (SECONDS.find(([, unit]) => this.take(unit))?.[0] ?? 1);
  }
}

export const NUMBER = String.raw`-?\d+(?:\.\d+)?`;

const isWord = (token: Token | undefined, words: RegExp): boolean => token?.kind === 'word' && words.test(token.text);

/** Nothing ends a statement, so each is told by its first words. */
function beginsStatement(tokens: Token[], index: number): boolean {
  const [before, token, next, afterNext] = [-1, 0, 1, 2].map((offset) => tokens[index + offset]);
  if (token?.kind === 'mistake') return token.written.startsWith('include');
  if (before?.kind === 'mistake') return true;
  if (isWord(token, /^(set|check)$/i)) return true;
  if (isWord(before, /^(set|then|else|repeat|not|check)$/i)) return false;
  if (isWord(token, /^(start|stop|restart)$/i)) return (isWord(next, /^=$/) ? afterNext : next)?.kind === 'value';
  if (isWord(token, /^not$/i)) return isWord(next, /^every$/i);
  return isWord(token, /^(if|group|depends?|mode|every|alert|noalert|onreboot|ignore)$/i);
}

/** Splits tokens into statements. A comment goes with the statement that it follows on its line, or else with the next. */
export function splitStatements(tokens: Token[]): { statements: Statement[]; lastComments: string[] } {
  const meaningful = tokens.filter(({ kind }) => kind !== 'comment' && kind !== 'noise');
  const firsts = new Set(meaningful.filter((_, index) => index === 0 || beginsStatement(meaningful, index)));
  const statements: Statement[] = [];
  const comments: string[] = [];
  let last: Token | undefined;
  for (const token of tokens) {
    if (token.kind === 'comment') {
      const isOnItsLine = last?.file === token.file && last.line === token.line;
      const text = withoutPasswords(token.text.trimEnd());
      const statement = statements.at(-1);
      if (statement && isOnItsLine) statement.comments.push(text);
      else comments.push(text);
      continue;
    }
    if (firsts.has(token)) statements.push(new Statement({ file: token.file, line: token.line }));
    statements.at(-1)?.comments.push(...comments.splice(0));
    statements.at(-1)?.add(token);
    last = token;
  }
  return { statements, lastComments: comments };
}
