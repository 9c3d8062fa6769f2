import type { Step } from '@sysranger/grammar';
import { descriptionOf } from '@sysranger/protocol';
import type { Check, Subject } from './checks/check.ts';
import type { CompiledRule } from './compiled-rule.ts';

/** Fields that have few different values, however many instances there are. */
const LOW_CARDINALITY_FIELDS = ['name', 'user', 'group'];
const MAX_CACHED_VALUES = 4096;

export interface Candidate {
  compiled: CompiledRule;
  /** A cheap check to run first. If it fails, the rule would fail without any effect, and so can be skipped. */
  precheck?: Check;
}

const flattenSequences = (step: Step): Step[] =>
  step.kind === 'sequence' ? step.steps.flatMap(flattenSequences) : [step];

/**
 * The check of the rule's first or second step, if that step is a single selection or comparison. With `field`, it must
 * be a selection that reads only that field: `user(0)` does not count, because it reads the uid, and neither does
 * the name of a unit, which may match by an alias.
 */
function checkAt({ rule, tests }: CompiledRule, position: 0 | 1, field?: string): Check | undefined {
  const step = flattenSequences(rule.body)[position];
  const test = step?.kind === 'test' ? rule.tests[step.place]?.test : undefined;
  const check = step?.kind === 'test' ? tests[step.place]?.check : undefined;
  if (field === undefined) return test?.kind === 'select' || test?.kind === 'compare' ? check : undefined;
  if (test?.kind !== 'select' || test.field !== field || descriptionOf(rule.kind).otherNames) return undefined;
  return test.idField && test.patterns.some(({ text }) => /^\d+$/.test(text)) ? undefined : check;
}

/**
 * Returns a function that lists the rules worth trying for an instance. Most rules begin by selecting a program or a
 * user, and a rule that fails at that test has no effect. So the list is computed once for each name and cached, rather
 * than once for each process.
 */
export function compileShortlist(rules: CompiledRule[]): (subject: Subject) => Candidate[] {
  const countStartingWith = (field: string): number => rules.filter((rule) => checkAt(rule, 0, field)).length;
  const field = LOW_CARDINALITY_FIELDS.reduce((best, one) =>
    countStartingWith(one) > countStartingWith(best) ? one : best,
  );
  const all = rules.map((compiled) => ({ compiled, precheck: checkAt(compiled, 0) }));
  if (countStartingWith(field) < 2) return () => all;
  const firstChecks = rules.map((rule) => checkAt(rule, 0, field));
  const afterFirstCheck = rules.map((compiled) => ({ compiled, precheck: checkAt(compiled, 1) }));
  const listsByValue = new Map<string, Candidate[]>();
  return (subject) => {
    const value = subject.instance[field];
    if (typeof value !== 'string') return all;
    let list = listsByValue.get(value);
    if (!list) {
      if (listsByValue.size >= MAX_CACHED_VALUES) listsByValue.clear();
      list = firstChecks.flatMap((firstCheck, i) => {
        const result = firstCheck?.(subject);
        return result === 'failed' ? [] : ((result === 'passed' ? afterFirstCheck : all)[i] ?? []);
      });
      listsByValue.set(value, list);
    }
    return list;
  };
}
