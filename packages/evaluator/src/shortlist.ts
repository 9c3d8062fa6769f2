import type { Step } from '@sysranger/grammar';
import type { Check, Subject } from './checks/check.ts';
import type { CompiledRule } from './compiled-rule.ts';

/** Fields that have few different values, however many instances there are. */
const SHARED_FIELDS = ['name', 'user', 'group'];
const MOST_VALUES = 4096;

export interface Candidate {
  compiled: CompiledRule;
  /** If this fails, so does the rule, and it leaves no trace. */
  precheck?: Check;
}

const inOrder = (step: Step): Step[] => (step.kind === 'sequence' ? step.steps.flatMap(inOrder) : [step]);

/** The check of the rule's first or second step, if that is one selection or comparison. */
function checkAt({ rule, tests }: CompiledRule, turn: 0 | 1, field?: string): Check | undefined {
  const step = inOrder(rule.body)[turn];
  const test = step?.kind === 'test' ? rule.tests[step.place]?.test : undefined;
  const check = step?.kind === 'test' ? tests[step.place]?.check : undefined;
  if (field === undefined) return test?.kind === 'select' || test?.kind === 'compare' ? check : undefined;
  if (test?.kind !== 'select' || test.field !== field) return undefined;
  return test.idField && test.patterns.some(({ text }) => /^\d+$/.test(text)) ? undefined : check;
}

/**
 * Gives the rules that are worth trying for an instance. Most rules begin by naming a program or a user, and one that
 * fails there leaves no trace. So those are ruled out once for each name, and not once for each process.
 */
export function compileShortlist(rules: CompiledRule[]): (subject: Subject) => Candidate[] {
  const gated = (field: string): number => rules.filter((rule) => checkAt(rule, 0, field)).length;
  const field = SHARED_FIELDS.reduce((best, one) => (gated(one) > gated(best) ? one : best));
  const all = rules.map((compiled) => ({ compiled, precheck: checkAt(compiled, 0) }));
  if (gated(field) < 2) return () => all;
  const gates = rules.map((rule) => checkAt(rule, 0, field));
  const pastGate = rules.map((compiled) => ({ compiled, precheck: checkAt(compiled, 1) }));
  const lists = new Map<string, Candidate[]>();
  return (subject) => {
    const value = subject.instance[field];
    if (typeof value !== 'string') return all;
    let list = lists.get(value);
    if (!list) {
      if (lists.size >= MOST_VALUES) lists.clear();
      list = gates.flatMap((gate, i) => {
        const result = gate?.(subject);
        return result === 'failed' ? [] : ((result === 'passed' ? pastGate : all)[i] ?? []);
      });
      lists.set(value, list);
    }
    return list;
  };
}
