import { type Rule, ruleTitle, units } from '@sysranger/grammar';
import { type Firing, type Heading, printable, type RepairResult, type Trouble } from '@sysranger/protocol';
import { type ActionContext, comparativeOf, describeInstance, type Spared } from '../report/action-context.ts';

/** Describes a firing that `largest` or `smallest` chose, and whose repair was refused. */
export function sparedOf({ collector }: Heading, firing: Firing, rule: Rule, refusal: RepairResult): Spared {
  const place = rule.tests.findIndex(({ test }) => test.kind === 'choose');
  const test = rule.tests[place]?.test;
  const value = firing.plans[0]?.readings[place]?.value ?? null;
  const measure = test?.kind === 'choose' && value !== null ? `, at ${units[test.unit].format(value)},` : '';
  const what = describeInstance(collector, firing.instance, firing.values.name);
  return { key: firing.key, text: `${what}${measure} was spared: ${printable(refusal.detail)}` };
}

/**
 * What the administrator is told when a repair has been made in place of one that was refused. The topic names the one
 * that was spared, so further repairs in its place are not news.
 */
export function sparedTrouble({ heading, firing, rule, spared = [] }: ActionContext): Trouble | undefined {
  const [first] = spared;
  if (!first) return undefined;
  const chosen = describeInstance(heading.collector, firing.instance, firing.values.name);
  return {
    host: heading.host,
    topic: `spared ${rule.id} ${first.key}`,
    text: `${ruleTitle(rule)} acted on ${chosen} in place of a ${comparativeOf(rule)} one, so the fault may remain. ${spared.map(({ text }) => `The ${text}.`).join(' ')}`,
  };
}
