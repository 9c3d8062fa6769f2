import { inSequence, type Step } from '@sysranger/grammar';
import { descriptionOf, isThreadName, type TestResult } from '@sysranger/protocol';
import type { Check, Subject } from './checks/check.ts';
import type { CompiledRule } from './compiled-rule.ts';

/** Fields that have few different values, however many instances there are. */
const LOW_CARDINALITY_FIELDS = ['name', 'user', 'group'];
const MAX_CACHED_VALUES = 4096;

export interface ShortlistedRule {
  compiled: CompiledRule;
  /** Cheaper than running the rule. If it says so, the rule would fail without any effect, and can be skipped. */
  surelyFails?: (subject: Subject) => boolean;
}

/**
 * A step that has only plain tests (see `TestTraits`), as one check. It stops at the first result that is not certain.
 * Undefined for any other step.
 */
function plainCheckOf(step: Step, tests: CompiledRule['tests']): Check | undefined {
  if (!('steps' in step)) {
    const test = step.kind === 'test' ? tests[step.place] : undefined;
    return test?.isPlain ? test.check : undefined;
  }
  const checks = step.steps.map((inner) => plainCheckOf(inner, tests));
  if (step.kind === 'optional' || !checks.every((check) => check !== undefined)) return undefined;
  return joinChecks(checks, step.kind === 'choice' ? 'failed' : 'passed');
}

/** Runs the checks in order for as long as they give `goesOn`. */
function joinChecks(checks: Check[], goesOn: TestResult): Check {
  const [first, ...rest] = checks;
  if (!first || rest.length === 0) return first ?? (() => goesOn);
  const next = joinChecks(rest, goesOn);
  return (subject) => {
    const result = first(subject);
    return result === goesOn ? next(subject) : result;
  };
}

/** `skipped` is the number of first steps that are known to pass. */
function shortlistedRuleOf(compiled: CompiledRule, skipped: number): ShortlistedRule {
  const checks = inSequence(compiled.rule.body).map((step) => plainCheckOf(step, compiled.tests));
  const end = checks.includes(undefined) ? checks.indexOf(undefined) : checks.length;
  const leading = checks.slice(skipped, end) as Check[];
  const check = joinChecks(leading, 'passed');
  return { compiled, surelyFails: leading.length > 0 ? (subject) => check(subject) === 'failed' : undefined };
}

/**
 * The check of the rule's first step, if that is a selection which reads only this field. `user(0)` does not count,
 * because it reads the uid, and neither does the name of a unit, which may match by an alias.
 */
function firstSelectionOf({ rule, tests }: CompiledRule, field: string): Check | undefined {
  const [step] = inSequence(rule.body);
  const place = step?.kind === 'test' ? step.place : -1;
  const test = rule.tests[place]?.test;
  if (test?.kind !== 'select' || test.field !== field || descriptionOf(rule.kind).otherNames) return undefined;
  return test.idField && test.patterns.some(({ text }) => /^\d+$/.test(text)) ? undefined : tests[place]?.check;
}

/**
 * Returns a function that lists the rules worth trying for an instance. Most rules begin by selecting a program or a
 * user, and a rule that fails at that test has no effect. So the list is computed once for each name and cached, rather
 * than once for each process.
 */
export function compileShortlist(rules: CompiledRule[]): (subject: Subject) => ShortlistedRule[] {
  const countStartingWith = (field: string): number => rules.filter((rule) => firstSelectionOf(rule, field)).length;
  const field = LOW_CARDINALITY_FIELDS.reduce((best, one) =>
    countStartingWith(one) > countStartingWith(best) ? one : best,
  );
  const all = rules.map((compiled) => shortlistedRuleOf(compiled, 0));
  if (countStartingWith(field) < 2) return () => all;
  const firstChecks = rules.map((rule) => firstSelectionOf(rule, field));
  const afterFirstCheck = rules.map((compiled) => shortlistedRuleOf(compiled, 1));
  const listsByValue = new Map<string, ShortlistedRule[]>();
  return (subject) => {
    const value = subject.instance[field];
    // Different programs have the same thread name, and each is also selected by its own name.
    if (typeof value !== 'string' || isThreadName(value)) return all;
    let list = listsByValue.get(value);
    if (!list) {
      if (listsByValue.size >= MAX_CACHED_VALUES) listsByValue.clear();
      list = firstChecks.flatMap((firstCheck, i) => {
        const result = firstCheck?.(subject);
        if (result === 'failed') return [];
        return (result === 'passed' ? afterFirstCheck[i] : all[i]) ?? [];
      });
      listsByValue.set(value, list);
    }
    return list;
  };
}
