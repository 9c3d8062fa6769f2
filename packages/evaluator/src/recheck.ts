import type { Program, Step } from '@sysranger/grammar';
import { snapshotCoverageOf, traitsOf } from '@sysranger/grammar';
import type { Heading, Instance } from '@sysranger/protocol';
import { type CompiledRule, compileRule } from './compiled-rule.ts';

/** Whether a snapshot leads a rule, given by its id, to the action at this place for this instance. */
export type Recheck = (rule: string, place: number, heading: Heading, instance: Instance) => boolean;

interface Outcomes {
  canPass: boolean;
  canFail: boolean;
}

const EITHER: Outcomes = { canPass: true, canFail: true };

/** Follows every path that the rule can take. A test that needs memory may go either way, and so may an action. */
function explore(
  { rule, tests }: CompiledRule,
  heading: Heading,
  instance: Instance,
): Outcomes & { reached: number[] } {
  const reached: number[] = [];
  function visit(step: Step): Outcomes {
    if (!('steps' in step)) {
      if (step.kind === 'action') reached.push(step.place);
      const test = step.kind === 'test' ? rule.tests[step.place]?.test : undefined;
      if (!test || traitsOf(test).needsMemory) return EITHER;
      const passed = tests[step.place]?.check({ heading, instance, memory: undefined }) === 'passed';
      return { canPass: passed, canFail: !passed };
    }
    const isChoice = step.kind === 'choice';
    let canStopEarly = false;
    let canGoOn = true;
    for (const inner of step.steps) {
      if (!canGoOn) break;
      const { canPass, canFail } = visit(inner);
      canStopEarly ||= isChoice ? canPass : canFail;
      canGoOn = isChoice ? canFail : canPass;
    }
    if (step.kind === 'optional') return { canPass: true, canFail: false };
    return isChoice ? { canPass: canStopEarly, canFail: canGoOn } : { canPass: canGoOn, canFail: canStopEarly };
  }
  return { ...visit(rule.body), reached };
}

/**
 * A command can arrive after the host has taken a newer snapshot. The repairer then asks whether that one still calls
 * for the repair. It has no evaluator's memory, so the answer is no only if one snapshot is enough to show it.
 */
export function compileRecheck({ rulesets }: Program): Recheck {
  const compiled = new Map<string, CompiledRule[]>();
  return (id, place, heading, instance) => {
    const ruleset = rulesets.find(({ rules }) => rules.some((rule) => rule.id === id));
    if (!ruleset || snapshotCoverageOf(ruleset)(heading) !== true) return false;
    const rules = compiled.get(ruleset.name) ?? ruleset.rules.map((rule) => compileRule(rule));
    compiled.set(ruleset.name, rules);
    for (const one of rules) {
      if (instance.exists === false && one.isHidden(String(instance.name))) continue;
      const { canFail, reached } = explore(one, heading, instance);
      if (one.rule.id === id) return reached.includes(place);
      // An earlier rule, such as an exemption, now ends the ruleset for this instance.
      if (!canFail && !one.rule.continues) return false;
    }
    return false;
  };
}
