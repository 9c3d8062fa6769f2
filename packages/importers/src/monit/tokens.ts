import type { RulesFiles } from '@sysranger/grammar';
import { ODD_SPACES } from '@sysranger/grammar';
import { errorText } from '@sysranger/protocol';

// See "THE MONIT CONTROL FILE" in monit(1). The format is free: a line break means no more than a space.

/**
 * A `word` may be a keyword. A `value` is quoted, or stands where only a name can. A `block` is all that is in braces
 * or brackets. A `mistake` says what could not be read.
 */
export type TokenKind = 'word' | 'value' | 'noise' | 'block' | 'comment' | 'mistake';

export interface Token {
  kind: TokenKind;
  /** Without its quotes or braces. */
  text: string;
  /** As it was written, with a space before it if it had one. */
  written: string;
  /** Of a quoted command: the program and its arguments. */
  command?: string[];
  file: string;
  line: number;
}

export type MonitFiles = Pick<RulesFiles, 'path' | 'find' | 'identify' | 'read'>;

const MAX_FILES = 1024;
/** Monit skips these, so that a file can read like English. */
const NOISE =
  /^(is|as|are|for|via|on|only|with|within|without|programs?|and|has|using|use|the|to|sum|than|usage|was|times|but|of|or|does|per|in|last|rate|capacity|activity|options?)$/i;
/** What follows one of these is a name, even if it is spelt like a keyword. */
const TAKES_VALUE =
  /^(group|depends?|host|hostname|address|interface|e?uid|gid|username|password|secret|database|matching|include)$/i;

const CHECK_TYPES = /^(process|file|directory|fifo|filesystem|device|host|system|program|network)$/i;

const SEPARATORS = /(?:[\s;,()]|\\\r?\n)*/y;
const COMMENT = /#.*/y;
const BLOCK = /\{[^}]*\}|\[(?:"[^"]*"|[^\]"])*\]/y;
const QUOTED = /"[^"]*"|'[^']*'/y;
const PATH_OR_URL = /(?:\/|[a-z]+:\/\/)[^\s"']*[^\s"';,]|\//iy;
const OPERATOR = /[<>!=]=?~?|%/y;
const NUMBER_BEFORE_UNIT = /\d+(?:\.\d+)?(?=(?:[kmg]?b(?:\/s)?|ms?|s|min)(?![\w./-]))/iy;
const WORD = /[^\s;,(){}"'%<>=!]+/y;

/** Within the quotes of a command, the other kind of quote makes one argument, which may hold the outer kind. */
function readCommand(text: string, start: number): { words: string[]; end: number } | undefined {
  const outer = text.charAt(start);
  const inner = outer === '"' ? "'" : '"';
  const next = new RegExp(`\\s*(?:(${outer})|${inner}([^${inner}]*)${inner}|([^\\s${outer}]+))`, 'y');
  const words: string[] = [];
  next.lastIndex = start + 1;
  for (let found = next.exec(text); found; found = next.exec(text)) {
    if (found[1]) return { words, end: next.lastIndex };
    words.push(found[2] ?? found[3] ?? '');
  }
  return undefined;
}

class Tokenizer {
  readonly tokens: Token[] = [];
  /** The latest tokens that mean something, the last one first. */
  private recent: Token[] = [];
  private isInProgramCheck = false;
  private filesRead = 0;

  constructor(private readonly files: MonitFiles) {}

  scan(source: string, chain: string[]): void {
    const text = source.replace(/\r\n?/g, '\n').replace(ODD_SPACES, ' ');
    const file = chain.at(-1) ?? '';
    for (let at = 0, line = 1; ; ) {
      SEPARATORS.lastIndex = at;
      const gap = SEPARATORS.exec(text)?.[0] ?? '';
      const start = at + gap.length;
      if (start >= text.length) return;
      const { end, ...found } = this.tokenAt(text, start, gap);
      const written = text.slice(at, end);
      line += gap.split('\n').length - 1;
      this.add({ ...found, written, file, line }, chain);
      line += text.slice(start, end).split('\n').length - 1;
      at = end;
    }
  }

  private isRecent(index: number, words: RegExp): boolean {
    const token = this.recent[index];
    return token?.kind === 'word' && words.test(token.text);
  }

  private tokenAt(text: string, at: number, gap: string): Pick<Token, 'kind' | 'text' | 'command'> & { end: number } {
    const take = (pattern: RegExp): string | undefined => {
      pattern.lastIndex = at;
      return pattern.exec(text)?.[0];
    };
    const token = (kind: TokenKind, whole: string, inside = whole) => ({ kind, text: inside, end: at + whole.length });
    const comment = take(COMMENT);
    if (comment) return token('comment', comment);
    const block = take(BLOCK);
    if (block) return token('block', block, block.slice(1, -1));

    const takesCommand =
      this.isRecent(this.isRecent(0, /^=$/) ? 1 : 0, /^(start|stop|restart|exec|execute)$/i) ||
      (this.isInProgramCheck && this.isRecent(0, /^path$/i));
    const command = takesCommand && /["']/.test(text.charAt(at)) && readCommand(text, at);
    if (command) return { kind: 'value', text: command.words.join(' '), command: command.words, end: command.end };
    const quoted = take(QUOTED);
    if (quoted) return token('value', quoted, quoted.slice(1, -1));
    const path = take(PATH_OR_URL);
    if (path) return token('value', path);

    const isCheckName = this.isRecent(1, /^check$/i) && this.isRecent(0, CHECK_TYPES);
    const isValue =
      (this.isRecent(0, TAKES_VALUE) && !this.isRecent(1, /^(set|then|else)$/i)) ||
      isCheckName ||
      (gap.includes(',') && this.recent[0]?.kind === 'value' && this.isInDependsList());
    const word = take(OPERATOR) ?? (isValue ? undefined : take(NUMBER_BEFORE_UNIT)) ?? take(WORD);
    if (!word) return token('mistake', take(/.+/y) ?? '', `this ${text.charAt(at)} is not closed, or was not opened`);
    const isProgramCheck = this.isRecent(0, /^check$/i) && /^program$/i.test(word);
    if (NOISE.test(word) && !isProgramCheck && !isCheckName) return token('noise', word);
    return token(isValue ? 'value' : 'word', word);
  }

  private isInDependsList(): boolean {
    return /^depends?$/i.test(this.tokens.findLast(({ kind }) => kind === 'word')?.text ?? '');
  }

  private add(token: Token, chain: string[]): void {
    if (token.kind === 'value' && this.isRecent(0, /^include$/i)) {
      this.tokens.splice(this.tokens.lastIndexOf(this.recent.shift() as Token), 1);
      this.include(token, chain);
      return;
    }
    this.tokens.push(token);
    if (token.kind === 'comment' || token.kind === 'noise') return;
    if (this.isRecent(0, /^check$/i)) this.isInProgramCheck = /^program$/i.test(token.text);
    this.recent = [token, ...this.recent.slice(0, 2)];
  }

  private include(pattern: Token, chain: string[]): void {
    const { files } = this;
    const attempt = (what: string, work: () => void): void => {
      try {
        work();
      } catch (error) {
        const text = `cannot include ${what}: ${errorText(error)}`;
        this.tokens.push({ ...pattern, kind: 'mistake', text, written: `include${pattern.written}` });
      }
    };
    attempt(pattern.text, () => {
      // Monit skips the backups that editors leave.
      for (const path of files.find(pattern.text, pattern.file).filter((one) => !one.endsWith('~')))
        attempt(path, () => {
          if (chain.map(files.identify).includes(files.identify(path))) throw new Error('it includes itself');
          if (++this.filesRead > MAX_FILES) throw new Error(`more than ${MAX_FILES} files are included`);
          this.scan(files.read(path), [...chain, path]);
        });
    });
  }
}

/** The tokens of a control file, with those of each included file in the place of its `include`. */
export function tokenize(text: string, files: MonitFiles): Token[] {
  const tokenizer = new Tokenizer(files);
  tokenizer.scan(text, [files.path]);
  return tokenizer.tokens;
}
