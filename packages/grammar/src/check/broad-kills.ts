import { matcherFor } from '../program/patterns.ts';
import type { Logic, Step } from '../program/program.ts';
import type { Selection } from '../program/test-kinds.ts';

/** No real user or program has this name, so a pattern that matches it matches nearly anything. */
const UNLIKELY_NAME = 'q7zk_unlikely';

/** user(!root) is a deliberate choice of users, and name(.*) is no choice at all. */
export function isNarrow({ syntax, patterns }: Selection): boolean {
  const wanted = patterns.filter(({ negated }) => !negated);
  if (wanted.length < patterns.length) return true;
  return wanted.length > 0 && !wanted.some(({ text }) => matcherFor(syntax, text)(UNLIKELY_NAME));
}

function narrowsSelection({ test, negated: reversed }: Partial<Logic['tests'][number]> = {}): boolean {
  if (test?.kind === 'member') return true;
  if (test?.kind === 'compare') return test.field === 'uid';
  if (test?.kind !== 'select' || test.field === 'state') return false;
  return reversed === true || isNarrow(test);
}

/**
 * The indexes in `actions` of the kills and signals that an instance can reach without passing a test of who or what it
 * is, such as `user`, `group` or `name`.
 */
export function broadKills({ body, tests, actions }: Logic): number[] {
  const places: number[] = [];

  /** Returns whether every instance that gets past this step has been selected. */
  function visit(step: Step, selected: boolean): boolean {
    switch (step.kind) {
      case 'test':
        return selected || narrowsSelection(tests[step.place]);
      case 'action': {
        const action = actions[step.place]?.action;
        if (!selected && (action?.kind === 'kill' || action?.kind === 'signal') && !action.target)
          places.push(step.place);
        return selected;
      }
      case 'choice':
        return step.steps.map((inner) => visit(inner, selected)).every(Boolean);
      default: {
        const after = step.steps.reduce((soFar, inner) => visit(inner, soFar), selected);
        return step.kind === 'sequence' ? after : selected;
      }
    }
  }

  visit(body, false);
  return places;
}

/** Whether the rule spares some users or names from the rest of its ruleset, as `Rule { user(root) }` does. */
export function exempts({ tests, actions, continues }: Logic & { continues: boolean }): boolean {
  return actions.length === 0 && !continues && tests.some(narrowsSelection);
}
