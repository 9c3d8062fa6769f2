import { fieldOf } from '@sysranger/protocol';
import type { Logic, Rule } from './program.ts';
import type { Test } from './test-kinds.ts';

/**
 * Whether a `changed(field)` only marks the beginning of a state that the rule also tests, as it does in
 * `changed(readonly) readonly`. The fault then lasts for as long as the state does.
 */
export function beginsState(test: Test, { tests }: Logic): boolean {
  if (test.kind !== 'changed' || !test.field) return false;
  return tests.some(({ test: other }) => other.kind !== 'changed' && 'field' in other && other.field === test.field);
}

/** Whether the test passes for something that has happened, and that therefore cannot be put right or end. */
export function isEventTest(test: Test, rule: Rule): boolean {
  if (test.kind === 'match') return true;
  if (test.kind === 'changed') return !beginsState(test, rule);
  if (test.kind !== 'compare') return false;
  const isReboot = test.field === 'uptime' && (test.operator === 'lt' || test.operator === 'le');
  return isReboot || (test.from === 'instance' && fieldOf(rule.kind, test.field)?.countsEvents === true);
}
