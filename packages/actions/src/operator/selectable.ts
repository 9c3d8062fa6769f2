import { matcherFor, matchesRuleName, type Rule } from '@sysranger/grammar';
import type { AlertView, Facts, Selector, Silence } from '@sysranger/protocol';

/** What a silence, or a search of the history, may select. */
export interface Selectable
  extends Partial<Pick<Rule, 'label' | 'ruleset' | 'line'>>,
    Pick<Facts, 'options' | 'utcoffset'> {
  host: string;
  collector?: string;
  ruleId?: string;
  instance?: string;
  values?: { name?: unknown };
  /** `instance` is a name of what a repair is aimed at, and not the instance for which the rule fired. */
  isTarget?: boolean;
}

/** Matches `text` literally as well as by pattern, so that a path or a URL needs no escaping. */
export function textOrPattern(text: string, ignoreCase: boolean): (value: unknown) => boolean {
  let matches = (_: string): boolean => false;
  try {
    matches = matcherFor('regex', text, ignoreCase);
  } catch {
    // It is not a valid pattern, so it matches only literally.
  }
  return (value) => typeof value === 'string' && (value === text || matches(value));
}

export function compileSelector(selector: Selector & Pick<Silence, 'ruleIds'>): (one: Selectable) => boolean {
  const { host, rule, ruleIds, instance } = selector;
  const isHost = host === undefined ? undefined : textOrPattern(host, true);
  const isInstance = instance === undefined ? undefined : textOrPattern(instance, false);
  const isRule = ({ ruleId, ruleset, line = 0, label }: Selectable): boolean => {
    if (ruleIds && ruleId) return ruleIds.includes(ruleId);
    return rule === undefined || (ruleset !== undefined && matchesRuleName(rule, { ruleset, line, label }));
  };
  return (one) =>
    (!isHost || isHost(one.host) || isHost(one.host.split('.')[0])) &&
    (!isInstance || isInstance(one.instance) || isInstance(one.values?.name)) &&
    isRule(one);
}

export function asSelectable({ host, ruleset, line, label, instance, name }: AlertView): Selectable {
  return { host, ruleset, line, label: label ?? undefined, instance, values: { name } };
}
