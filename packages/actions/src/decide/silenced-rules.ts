import { matchesRuleName, type Rule } from '@sysranger/grammar';
import type { Store } from '@sysranger/runtime';
import { ruleOf, withRule } from '../operator/silence-terms.ts';
import type { Silence } from '../operator/silences.ts';

type Listed = Pick<Rule, 'id' | 'ruleset' | 'line' | 'label'>;

export type SilenceStore = Pick<Store<Silence>, 'list'> & Partial<Pick<Store<Silence>, 'get' | 'put'>>;

const namesLine = ({ rule }: Pick<Silence, 'rule'>): boolean => rule !== undefined && /:\d+$/.test(rule);

/** What a rule has become that is gone from its ruleset. An edit gives a rule without a label a new id. */
function successorsOf(id: string, before: Listed[], after: Listed[]): string[] {
  const { ruleset } = before.find((rule) => rule.id === id) ?? {};
  const onlyIn = (list: Listed[], other: Listed[]): string[] =>
    list.filter((rule) => rule.ruleset === ruleset && !other.some((one) => one.id === rule.id)).map((rule) => rule.id);
  const gone = onlyIn(before, after);
  const added = onlyIn(after, before);
  if (!gone.includes(id)) return [];
  // If it cannot be told which new rule this one has become, it is safer to hold them all.
  return gone.length === added.length ? added.slice(gone.indexOf(id), gone.indexOf(id) + 1) : added;
}

/**
 * Keeps a silence that names a rule as `ruleset:line` with that rule, when the rule moves or is edited. The silence is
 * given the rule's id, and its new line. It is stored so, and every reader of the store then shows what is held.
 */
export class SilencedRules {
  /** What each silence has been given, in case the store cannot be written. */
  private readonly known = new Map<string, Pick<Silence, 'rule' | 'ruleIds'>>();

  /** `listed` is the rules as operators have seen them so far. */
  constructor(
    private readonly store: SilenceStore,
    private listed: Listed[] | undefined,
    private readonly onError: (error: unknown) => void,
    private readonly isReadOnly: boolean,
  ) {}

  async read(loadedRules: () => Listed[]): Promise<Map<string, Silence>> {
    const silences = new Map(await this.store.list());
    const rules = loadedRules();
    const before = this.listed ?? rules;
    this.listed = rules;
    for (const id of this.known.keys()) if (!silences.has(id)) this.known.delete(id);
    const writes: Promise<void>[] = [];
    for (const [id, stored] of silences) {
      const named = ruleOf(stored);
      if (!namesLine(named)) continue;
      const known = this.known.get(id);
      const isCurrent = known?.ruleIds && before === rules;
      const followed = isCurrent ? known : this.follow({ ...named, ...known }, before, rules);
      this.known.set(id, followed);
      silences.set(id, withRule(stored, followed));
      if (isCurrent) continue;
      if (followed.rule !== named.rule || String(followed.ruleIds) !== String(named.ruleIds))
        writes.push(this.save(id, followed).catch(this.onError));
    }
    await Promise.all(writes);
    return silences;
  }

  private follow(
    silence: Pick<Silence, 'rule' | 'ruleIds'>,
    before: Listed[],
    after: Listed[],
  ): Pick<Silence, 'rule' | 'ruleIds'> {
    const named = (rules: Listed[]): string[] =>
      rules.filter((rule) => matchesRuleName(silence.rule ?? '', rule)).map(({ id }) => id);
    // A line that had no rule was meant for the rules that were about to be loaded.
    const ids = silence.ruleIds ?? (named(before).length > 0 ? named(before) : named(after));
    if (ids.length === 0) return { rule: silence.rule };
    const ruleIds = [...new Set([...ids, ...ids.flatMap((id) => successorsOf(id, before, after))])];
    const present = after.find(({ id }) => ruleIds.includes(id));
    return { rule: present ? `${present.ruleset}:${present.line}` : silence.rule, ruleIds };
  }

  private async save(id: string, followed: Pick<Silence, 'rule' | 'ruleIds'>): Promise<void> {
    const stored = this.isReadOnly ? undefined : await this.store.get?.(id);
    if (stored) await this.store.put?.(id, withRule(stored.value, followed), stored.revision);
  }
}
