import { type CollectorKind, descriptionOf, type Instance } from '@sysranger/protocol';
import { hasWildcard, literalPaths, matcherFor } from './patterns.ts';
import type { Logic, Rule } from './program.ts';

export function testsExistence({ tests }: Logic): boolean {
  return tests.some(({ test }) => test.kind === 'flag' && test.field === 'exists');
}

function namePatternsOf({ tests }: Logic): string[] {
  return tests.flatMap(({ test, negated }) =>
    test.kind === 'select' && test.field === 'name' && !negated
      ? test.patterns.flatMap((one) => (one.negated ? [] : one.text))
      : [],
  );
}

/** The names under which this rule's patterns would be reported as missing. */
function reportableNames(rule: Rule): string[] {
  const patterns = namePatternsOf(rule);
  if (descriptionOf(rule.kind).reportsMissing === 'wildcards') return patterns.filter(hasWildcard);
  const literals = patterns
    .flatMap((text) => text.split('|'))
    .filter((text) => /^\/(?:[^\\*+?()[\]{}^$]|\\\W)*$/.test(text));
  return literals.map((text) => text.replace(/\\(?=\W)/g, ''));
}

/** The mount points or wildcards whose absence some rule of one ruleset asks about. */
export function watchedForAbsence(rules: Rule[]): string[] {
  // A rule that names nothing asks about all that its ruleset names.
  const asked = rules.filter(testsExistence).flatMap((rule) => (namePatternsOf(rule).length > 0 ? rule : rules));
  return asked.filter(({ kind }) => descriptionOf(kind).reportsMissing).flatMap(reportableNames);
}

/** An instance for each of these names that the snapshot has nothing for. */
export function missingInstances(kind: CollectorKind, names: string[], instances: readonly Instance[]): Instance[] {
  const isGlob = descriptionOf(kind).reportsMissing === 'wildcards';
  const isThere = (name: string): boolean => {
    const matches = matcherFor(isGlob ? 'glob' : 'literal', name);
    return instances.some((one) => one.name === name || (one.exists !== false && matches(String(one.name))));
  };
  return names.filter((name) => !isThere(name)).map((name) => ({ name, exists: false }));
}

/** Returns a function that tells whether an instance that does not exist is one that this rule must not see. */
export function hiddenFrom(rule: Rule): (name: string) => boolean {
  const { reportsMissing } = descriptionOf(rule.kind);
  const patterns = namePatternsOf(rule);
  const own = new Set(testsExistence(rule) ? reportableNames(rule) : []);
  if (!reportsMissing || (testsExistence(rule) && patterns.length === 0)) return () => false;
  if (reportsMissing === 'literal names') return (name) => !own.has(name);
  const files = new Set(patterns.filter((text) => !hasWildcard(text)).flatMap(literalPaths));
  return (name) => /[*?[]/.test(name) && !own.has(name) && !files.has(name);
}
