import { type ChartLimit, descriptionOf, factsSchema, findField, schemaOf } from '@sysranger/protocol';
import { namesIn } from './needs.ts';
import { type Logic, type Program, type Rule, ruleTitle } from './program.ts';
import { conditionsIn, inSequence } from './steps.ts';
import type { Selection, Test } from './test-kinds.ts';
import { traitsOf } from './test-traits.ts';

/** The tests that say where a rule applies, as against those that say what is wrong. */
export type Guards = Pick<Logic['tests'][number], 'test' | 'negated'>[];

/** What `status` and the console need to know of the rules, which they do not read. This is a stored format. */
export interface WatchList {
  /** The rulesets for daemons, units and services. A rule that `exempts` hides what it covers from the later ones. */
  rulesets: { collector: string; rules: { guards: Guards; names: Selection[]; exempts: boolean }[] }[];
  /** With `isPercent`, the value is a share of the host's memory. */
  limits: (ChartLimit & { guards: Guards; isPercent: boolean })[];
}

const isHostGuard = (test: Test): boolean => traitsOf(test).about === 'host';
const isGuard = (test: Test): boolean =>
  isHostGuard(test) || test.kind === 'command' || (test.kind === 'select' && test.field === 'name');

/** The tests that must pass whichever branch the rule takes. */
function requiredTests(rule: Rule): Guards {
  return conditionsIn(rule, inSequence(rule.body)).map(({ test, negated }) => ({ test, negated }));
}

function limitsOf(rule: Rule): WatchList['limits'] {
  const guards = requiredTests(rule).filter(({ test }) => isHostGuard(test));
  return rule.tests.flatMap(({ test, negated }) => {
    if (negated || (test.kind !== 'compare' && test.kind !== 'average') || !test.operator.startsWith('g')) return [];
    const { chart } = findField(test.from === 'facts' ? factsSchema : schemaOf(rule.kind), test.field) ?? {};
    const isPercent = chart === 'memory' && test.unit === 'percent';
    return test.thresholds.flatMap(({ level }) =>
      chart && level ? { chart, value: level, rule: ruleTitle(rule), guards, isPercent } : [],
    );
  });
}

export function watchListOf({ rulesets }: Program): WatchList {
  const scopeOf = (rule: Rule): WatchList['rulesets'][number]['rules'] => {
    const guards = requiredTests(rule).filter(({ test }) => isGuard(test));
    const acts = rule.actions.length > 0 || rule.opensAlert === true;
    // An exemption that also depends on a value or on the time holds only now and then.
    if (!acts && (rule.continues || guards.length < rule.tests.length)) return [];
    return [{ guards, names: namesIn([rule]), exempts: !acts }];
  };
  return {
    rulesets: rulesets
      .filter(({ kind }) => descriptionOf(kind).watchedState)
      .map(({ collector, rules }) => ({ collector, rules: rules.flatMap(scopeOf) })),
    limits: rulesets.flatMap(({ rules }) => rules.filter(({ actions }) => actions.length > 0).flatMap(limitsOf)),
  };
}
