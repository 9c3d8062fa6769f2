import { matchesRuleName, type Rule } from '@sysranger/grammar';

/**
 * An operator's request to the hosts: that stopped rules may go on and turns of `atmost` be freed, or that a throttle
 * be lifted. This is a stored format.
 */
export interface Reset {
  /** The rule to reset. If it is absent, every rule is reset. */
  rule?: string;
  /** Unique to each reset. A rule is reset by an id that is new since it stopped, so no clocks are compared. */
  id: string;
  /** The throttle to lift. `rule` is then `NO_RULE`. */
  release?: { host: string; user: string; since: number };
  /** The one host whose turn to free, for this rule or for all. `rule` is then `NO_RULE` too. */
  turn?: { host: string; rule?: string };
  /** Who asked for it and when, for the history. Earlier releases do not say. */
  by?: string;
  at?: number;
}

/** No rule can have this name, so a release resets nothing, even in a monitor that knows only of resets. */
export const NO_RULE = '(release)';

export function isReset(value: unknown): boolean {
  const { rule = '', id } = (value ?? {}) as Partial<Reset>;
  return typeof rule === 'string' && typeof id === 'string';
}

/** The ids of the resets that apply to a rule. */
export function resetsOf(rule: Rule, resets: ReadonlyMap<string, Reset>): string[] {
  return [...resets.values()].filter((reset) => !reset.rule || matchesRuleName(reset.rule, rule)).map(({ id }) => id);
}
