import type { Rule } from '@sysranger/grammar';
import { type CompiledTest, compileTest } from './checks/index.ts';

export interface CompiledRule {
  rule: Rule;
  /** `timer` is set for a `for` call. It is the timer's key in memory, and is stable as long as the rule's id is. */
  tests: (CompiledTest & { timer?: string; strikes: boolean })[];
}

export function compileRule(rule: Rule): CompiledRule {
  let timers = 0;
  const tests = rule.tests.map((one) => {
    const timer = one.test.kind === 'for' ? `${rule.id} ${++timers}` : undefined;
    return {
      ...compileTest(one, { kind: rule.kind, ruleset: rule.ruleset, timer: timer ?? '' }),
      timer,
      strikes: one.test.kind === 'strikes',
    };
  });
  return { rule, tests };
}
