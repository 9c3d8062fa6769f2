import { Minimatch } from 'minimatch';
import { RE2JS } from 're2js';
import { simpleMatcher } from './simple-patterns.ts';
import type { Pattern, PatternSyntax } from './test-kinds.ts';

export type Matcher = (value: string) => boolean;

const PLAIN_TEXT = /^[\w /:=@,-]*$/;
/**
 * Results are cached, because names repeat in each snapshot and the regular expression engine is the slow part of a
 * rule.
 */
const MAX_CACHED_RESULTS = 16_384;
const MAX_STARS = 4;
const MAX_BRACE_PATHS = 1000;

/**
 * Turns off minimatch's negation ("!") and comments ("#"), which have their own meaning in a rules file, and its
 * extended globs such as "+(a)", which a plain shell does not have.
 */
export const GLOB_OPTIONS = { nonegate: true, nocomment: true, noext: true, magicalBraces: true };

function memoized(match: Matcher): Matcher {
  const results = new Map<string, boolean>();
  return (value) => {
    let result = results.get(value);
    if (result === undefined) {
      if (results.size >= MAX_CACHED_RESULTS) results.clear();
      result = match(value);
      results.set(value, result);
    }
    return result;
  };
}

function regexMatcher(text: string, ignoreCase: boolean): Matcher {
  const simple = ignoreCase ? undefined : simpleMatcher(text);
  if (simple) return simple;
  // Without DOTALL, a newline in a process's name would hide it from ".*".
  const regex = RE2JS.compile(text, RE2JS.DOTALL | (ignoreCase ? RE2JS.CASE_INSENSITIVE : 0));
  return memoized((value) => regex.matches(value));
}

/** Finds the pattern anywhere in a line. Lines seldom repeat, so results are not cached. */
function searchMatcher(text: string): Matcher {
  if (PLAIN_TEXT.test(text)) return (line) => line.includes(text);
  const regex = RE2JS.compile(text);
  return (line) => regex.matcher(line).find();
}

/** For `match`: a line must have one of the positive patterns, if there are any, and none of the negative. */
export function lineMatcher(patterns: Pattern[]): Matcher {
  const [wanted = [], unwanted = []] = [false, true].map((negated) =>
    patterns.filter((pattern) => pattern.negated === negated).map(({ text }) => searchMatcher(text)),
  );
  return (line) => (wanted.length === 0 || wanted.some((has) => has(line))) && !unwanted.some((has) => has(line));
}

/** One line of text that stands for a `match` call's patterns. */
export function searchKey(patterns: Pattern[]): string {
  return JSON.stringify(patterns.map(({ text, negated }) => (negated ? `!${text}` : text)));
}

/**
 * Says which limit on complexity a glob exceeds, or returns undefined if none. The limits keep it quick to expand the
 * glob, and to match it against file names, which any user can choose.
 */
export function globLimitProblem(glob: string): string | undefined {
  if (glob.split('/').some((name) => (name.match(/\*+/g)?.length ?? 0) > MAX_STARS))
    return `has more than ${MAX_STARS} stars in one name`;
  if ((glob.match(/\*\*/g)?.length ?? 0) > MAX_STARS) return `has more than ${MAX_STARS} of "**"`;
  const lengths = Array.from(
    glob.matchAll(/\{(-?\w+)\.\.(-?\w+)/g),
    ([, from, to]) => Math.abs(Number(to) - Number(from)) + 1 || 52,
  );
  // Nested lists are counted as though they multiplied, which errs on the safe side.
  const choices = glob
    .split('{')
    .slice(1)
    .map((list) => list.split(',').length);
  const count = [...lengths, ...choices].reduce((product, one) => product * one, 1);
  return count > MAX_BRACE_PATHS ? `spells out more than ${MAX_BRACE_PATHS} paths` : undefined;
}

/** Whether a glob has a wildcard. Braces do not count, because `/etc/{a,b}` only lists literal paths. */
export function hasWildcard(glob: string): boolean {
  return new Minimatch(glob, { ...GLOB_OPTIONS, magicalBraces: false }).hasMagic();
}

/** The paths that a glob with no wildcard spells out. */
export function literalPaths(glob: string): string[] {
  return new Minimatch(glob, GLOB_OPTIONS).set.map((segments) => segments.join('/'));
}

function globMatcher(text: string): Matcher {
  const globs = (hasWildcard(text) ? [text, `${text}/*`] : [text]).map((glob) => new Minimatch(glob, GLOB_OPTIONS));
  return memoized((path) => globs.some((glob) => glob.match(path)));
}

/** A regular expression must match the whole value, and takes linear time. Throws if the pattern is malformed. */
export function matcherFor(syntax: PatternSyntax, text: string, ignoreCase: boolean = false): Matcher {
  if (syntax === 'literal') return (value) => value === text;
  if (syntax === 'search') return searchMatcher(text);
  return syntax === 'glob' ? globMatcher(text) : regexMatcher(text, ignoreCase);
}
