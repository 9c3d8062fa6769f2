import type { ActionRecord } from '@sysranger/actions';
import type { Action, Program, Rule } from '@sysranger/grammar';

/** Finds the rule and the action behind a history record. Rules can share a line, so the call's text is matched too. */
export class RuleIndex {
  private readonly calls = new Map<string, { rule: Rule; action: Action }>();

  constructor({ rulesets }: Program) {
    for (const rule of rulesets.flatMap(({ rules }) => rules)) {
      for (const { action, source } of rule.actions)
        this.calls.set(RuleIndex.keyOf({ ...rule, call: source }), { rule, action });
    }
  }

  private static keyOf({
    ruleset,
    line,
    label,
    call,
  }: Pick<ActionRecord, 'ruleset' | 'line' | 'label' | 'call'>): string {
    return JSON.stringify([ruleset, line, label, call]);
  }

  find(record: ActionRecord): { rule: Rule; action: Action } | undefined {
    return this.calls.get(RuleIndex.keyOf(record));
  }
}
