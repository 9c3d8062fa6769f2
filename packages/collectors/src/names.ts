import { type Matcher, matcherFor, type PatternSyntax, type Selection } from '@sysranger/grammar';

/** The distinct patterns of these `name` calls, without the negated ones. */
export function patternsOf(selections: readonly Selection[]): string[] {
  const wanted = selections.flatMap(({ patterns }) => patterns.filter(({ negated }) => !negated));
  return [...new Set(wanted.map(({ text }) => text))];
}

export function wantedBy(selections: readonly Selection[], syntax: PatternSyntax): Matcher {
  const matchers = patternsOf(selections).map((text) => matcherFor(syntax, text));
  return (name) => matchers.some((matches) => matches(name));
}
