import type { Pattern, Rule, Test } from '@sysranger/grammar';
import { beginsState, hiddenFrom, reachesAction, traitsOf } from '@sysranger/grammar';
import type { CompiledTest } from './checks/check.ts';
import { compileTest } from './checks/index.ts';

export interface CompiledRule {
  rule: Rule;
  /** Whether an instance of this name that does not exist is kept from the rule. */
  isHidden(name: string): boolean;
  /** `timer` is set for `for` and `count`. It is the call's key in memory, and is stable as long as the rule's id is. */
  tests: (CompiledTest & { timer?: string; kind: Test['kind']; isPlain: boolean })[];
  /** It reaches no action, and ends the ruleset if it succeeds. */
  isExemption: boolean;
  /** It has no action, but the hosts on which it succeeds are counted. */
  countsSuccess: boolean;
  hasStrikes: boolean;
  /** It fires on the change with which a lasting fault begins. */
  beginsState: boolean;
}

export function compileRule(rule: Rule, isUrgent: boolean = false): CompiledRule {
  const seen = { for: 0, count: 0 };
  const nextTimerKey = (kind: Test['kind']): string | undefined => {
    if (kind !== 'for' && kind !== 'count') return undefined;
    seen[kind]++;
    return kind === 'for' ? `${rule.id} ${seen.for}` : `${rule.id} count ${seen.count}`;
  };
  let counted: Pattern[] | undefined;
  const tests = rule.tests.map((one) => {
    const { kind } = one.test;
    if (one.test.kind === 'match' && !one.negated) counted = one.test.patterns;
    const timer = nextTimerKey(kind);
    const compiled = compileTest(one, {
      kind: rule.kind,
      ruleset: rule.ruleset,
      timer: timer ?? '',
      counted,
      isUrgent,
    });
    return {
      ...compiled,
      timer,
      kind,
      isPlain: traitsOf(one.test).isPlain && !compiled.certainty,
    };
  });
  return {
    rule,
    tests,
    isHidden: hiddenFrom(rule),
    isExemption: !reachesAction(rule.body) && !rule.continues,
    countsSuccess: rule.isCounted === true && !reachesAction(rule.body),
    beginsState: rule.tests.some(({ test, negated }) => !negated && beginsState(test, rule)),
    hasStrikes: tests.some(({ kind }) => kind === 'strikes'),
  };
}
