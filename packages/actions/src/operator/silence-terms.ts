import type { Facts, Silence, SilenceRequest, SilenceTerms } from '@sysranger/protocol';

/** What releases up to 0.2.0 see as the rule of a silence with `terms`. No rule can have this name. */
const NO_SUCH_RULE = '(needs a later release)';

type NamedRule = Pick<Silence, 'rule' | 'ruleIds'>;

export function areTerms(value: unknown): boolean {
  const { version, rule = '', options = [], later } = (value ?? {}) as Partial<SilenceTerms>;
  const hasTexts = Array.isArray(options) && [rule, ...options].every((text) => typeof text === 'string');
  return version === 1 && hasTexts && (!later || (Number.isFinite(later.addedAt) && Number.isFinite(later.lasts)));
}

/** The silence to store. It has `terms` only if it needs them, so that every release can obey the others. */
export function silenceFor({ options = [], repairsOnly, from, ...request }: SilenceRequest, now: number): Silence {
  const later = from !== undefined && from > now ? { addedAt: now, lasts: request.until - from } : undefined;
  if (options.length === 0 && !repairsOnly && !later) return { ...request, from: now };
  const terms: SilenceTerms = { version: 1, rule: request.rule, options, repairsOnly, later };
  return { ...request, rule: NO_SUCH_RULE, from: Math.max(from ?? now, now), terms };
}

/** The rule that a silence names, wherever it is kept. */
export function ruleOf(silence: Silence): NamedRule {
  const { rule, ruleIds } = silence.terms ?? silence;
  return { rule, ruleIds };
}

export function withRule(silence: Silence, named: NamedRule): Silence {
  return silence.terms ? { ...silence, terms: { ...silence.terms, ...named } } : { ...silence, ...named };
}

/** Whether a host has all the wanted options. Null if its options are unknown. */
export function hasOptions(wanted: readonly string[] | undefined, options: Facts['options']): boolean | null {
  if (!wanted?.length) return true;
  if (!options) return null;
  const spellings = Object.entries(options).flatMap(([name, value]) => [name, `${name}=${value}`]);
  return wanted.every((filter) => spellings.some((one) => one.toLowerCase() === filter.toLowerCase()));
}
