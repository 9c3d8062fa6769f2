import { dirname, resolve } from 'node:path';
import { printable } from '@sysranger/protocol';
import { distance } from 'fastest-levenshtein';

/** Offsets into the text of a rules file; `end` is just past the last character. */
export interface Span {
  start: number;
  end: number;
}

export interface Diagnostic {
  severity: 'error' | 'warning';
  /** Set only if the problem is in an included file. */
  file?: string;
  line: number;
  column: number;
  message: string;
  /** What the user should do about it. */
  hint: string;
  /** The source line, or the part of it around the problem, and the line of carets to print under it. */
  excerpt: [source: string, carets: string];
}

/** One file's text. Offsets run on across the main file and all included files, and this file's begin at `start`. */
export interface Source {
  text: string;
  start: number;
  path?: string;
  /** How many lines the files before it have. */
  linesBefore: number;
}

/** Thrown to abandon one call. The checker reports it and goes on with the next. */
export class Mistake extends Error {
  constructor(
    readonly span: Span,
    message: string,
    readonly hint: string,
  ) {
    super(message);
  }
}

const EXCERPT_RADIUS = 100;
const SECRET_SEARCH_RADIUS = 2000;
/**
 * No-break spaces, as pasted from word processors and web pages. They look like spaces but break a command or pattern.
 */
export const ODD_SPACES = /[\u00a0\u2007\u202f]/g;
/** A file with more errors or warnings than this is not a rules file, and describing each one would be slow. */
const MAX_DIAGNOSTICS = 5000;

/**
 * Hides secrets, such as a URL's password and path, because diagnostics end up in logs. The line keeps its length, so
 * that the carets still line up.
 */
function maskSecrets(line: string): string {
  const mask = (_: string, kept: string, secret: string): string => kept + '*'.repeat(secret.length);
  return line
    .replace(/(:\/\/[^\s/:@]{0,256}:)(\S{1,256})(?=@)/g, mask)
    .replace(/(https?:\/\/[^\s/?]{1,512}[/?])([^\s,)]+)/gi, mask)
    .replace(/((?:pagerduty|smtppassword)\s*\(\s*)(?!env:|file:|\s)([^,)]+)/gi, mask);
}

/** Collects what is wrong with a rules file and those that it includes. */
export class Report {
  private readonly found: [start: number, diagnostic: Diagnostic][] = [];
  private readonly seen = new Set<string>();
  private readonly sources: Source[] = [];
  private readonly lineStarts: number[] = [];
  private readonly counts = { error: 0, warning: 0 };
  private text = '';

  get diagnostics(): Diagnostic[] {
    return this.found.toSorted(([a], [b]) => a - b).map(([, diagnostic]) => diagnostic);
  }

  addSource(raw: string, path?: string): Source {
    const source = {
      text: raw.replace(/\r\n?/g, '\n').replace(ODD_SPACES, ' '),
      start: this.text.length,
      path,
      linesBefore: this.lineStarts.length,
    };
    this.sources.push(source);
    this.lineStarts.push(source.start);
    for (const { index } of source.text.matchAll(/\n/g)) this.lineStarts.push(source.start + index + 1);
    this.text += `${source.text}\n`;
    return source;
  }

  error(span: Span, message: string, hint: string): void {
    this.add('error', span, message, hint);
  }

  warn(span: Span, message: string, hint: string): void {
    this.add('warning', span, message, hint);
  }

  /** Runs one check, and turns its Mistake into an error. */
  attempt<T>(check: () => T): T | undefined {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      this.error(error.span, error.message, error.hint);
      return undefined;
    }
  }

  lineOf(span: Span): number {
    return this.lineIndex(span) + 1 - (this.sourceOf(span)?.linesBefore ?? 0);
  }

  /** Undefined in the main file. */
  fileOf(span: Span): string | undefined {
    const source = this.sourceOf(span);
    return source?.start ? source.path : undefined;
  }

  /** "line 3", with the file if there are several. */
  placeOf(span: Span): string {
    return `line ${this.lineOf(span)}${this.sources.length > 1 ? ` of ${this.sourceOf(span)?.path}` : ''}`;
  }

  /** Makes a path absolute, relative to the directory of the file that contains `span`. */
  resolve(span: Span, path: string): string {
    return resolve(dirname(this.sourceOf(span)?.path ?? '.'), path);
  }

  source({ start, end }: Span): string {
    return this.text.slice(start, end).replace(/\s+/g, ' ');
  }

  private sourceOf({ start }: Span): Source | undefined {
    return this.sources.findLast((source) => source.start <= start);
  }

  private lineIndex({ start }: Span): number {
    let low = 0;
    let high = this.lineStarts.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((this.lineStarts[middle] ?? 0) <= start) low = middle;
      else high = middle;
    }
    return low;
  }

  private add(severity: Diagnostic['severity'], span: Span, message: string, hint: string): void {
    const identity = `${span.start} ${message}`;
    if (this.seen.has(identity)) return;
    // Each severity has its own limit, so that warnings cannot crowd out errors.
    this.counts[severity]++;
    if (this.counts[severity] > MAX_DIAGNOSTICS) return;
    this.seen.add(identity);

    const index = this.lineIndex(span);
    const lineStart = this.lineStarts[index] ?? 0;
    const lineEnd = (this.lineStarts[index + 1] ?? this.text.length) - 1;
    // Only the text near the span is masked, because one line can be the whole file. Any secret that overlaps the
    // excerpt begins within this distance.
    const from = Math.max(lineStart, span.start - SECRET_SEARCH_RADIUS);
    const to = Math.min(lineEnd, span.start + SECRET_SEARCH_RADIUS);
    const source = maskSecrets(this.text.slice(from, to)).replace(/\t/g, ' ');
    const at = span.start - from;
    const before = printable(source.slice(Math.max(0, at - EXCERPT_RADIUS), at)).trimStart();
    const rest = source.slice(at, at + EXCERPT_RADIUS);
    const width = Math.max(1, printable(rest.slice(0, span.end - span.start)).length);
    const excerpt: Diagnostic['excerpt'] = [
      (before + printable(rest)).trimEnd(),
      ' '.repeat(before.length) + '^'.repeat(width),
    ];
    const file = this.fileOf(span);
    const line = this.lineOf(span);
    const words = { message: printable(message), hint: printable(hint), excerpt };
    this.found.push([
      span.start,
      { severity, ...(file && { file }), line, column: span.start - lineStart + 1, ...words },
    ]);
  }
}

export function formatDiagnostic(file: string, found: Diagnostic): string {
  const { line, column, severity, message, excerpt, hint } = found;
  return [`${printable(found.file ?? file)}:${line}:${column}: ${severity}: ${message}`, ...excerpt, hint].join('\n  ');
}

/** The known word that was probably meant. The right letters in the wrong order count as less than one typo. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.toLowerCase().slice(0, 64);
  const letters = (text: string): string => [...text].sort().join('');
  const slips = (other: string): number => (letters(other) === letters(typed) ? 0.5 : distance(other, typed));
  const [best] = known.map((name) => ({ name, slips: slips(name.toLowerCase()) })).sort((a, b) => a.slips - b.slips);
  return best && best.slips <= Math.max(1, Math.floor(typed.length / 3)) ? best.name : undefined;
}

/** "Did you mean cpu?", or else a list of all the known words. */
export function suggest(word: string, known: readonly string[]): string {
  const meant = nearest(word, known);
  return meant ? `Did you mean ${meant}?` : `Choose from ${known.join(', ')}.`;
}
