import { matchesRuleName, type Rule } from '@sysranger/grammar';
import type { Clock, Store } from '@sysranger/runtime';
import { ruleOf, withRule } from '../operator/silence-terms.ts';
import type { Silence } from '../operator/silences.ts';

type Listed = Pick<Rule, 'id' | 'ruleset' | 'line' | 'label'>;

export type SilenceStore = Pick<Store<Silence>, 'list'> & Partial<Pick<Store<Silence>, 'get' | 'put'>>;

const namesLine = ({ rule }: Pick<Silence, 'rule'>): boolean => rule !== undefined && /:\d+$/.test(rule);

/** For this long after a reload, a new silence may name a line that an operator saw before it. */
const STALE_LINE_MS = 60_000;

/**
 * Rules of a ruleset that are alike and have no label differ only by a number at the end of their ids. When such a copy
 * comes or goes, the others may trade numbers, so each id then stands for all of them.
 */
function withCopies(id: string, before: Listed[], after: Listed[]): string[] {
  const stemOf = (one: string): string => one.replace(/(#\w+)\.\d+$/, '$1');
  const copiesIn = (rules: Listed[]): string[] =>
    rules.map((rule) => rule.id).filter((one) => stemOf(one) === stemOf(id));
  return copiesIn(before).length === copiesIn(after).length ? [id] : [id, ...copiesIn(before), ...copiesIn(after)];
}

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

  /** The rules before the last reload, and its time by both clocks. */
  private replaced?: { rules: Listed[]; at: number; elapsed: number };

  /** `listed` is the rules as operators have seen them so far. */
  constructor(
    private readonly store: SilenceStore,
    private listed: Listed[] | undefined,
    private readonly onError: (error: unknown) => void,
    private readonly isReadOnly: boolean,
  ) {}

  async read(loadedRules: () => Listed[], clock: Pick<Clock, 'now' | 'elapsed'>): Promise<Map<string, Silence>> {
    const silences = new Map(await this.store.list());
    const rules = loadedRules();
    const before = this.listed ?? rules;
    this.listed = rules;
    if (before !== rules) this.replaced = { rules: before, at: clock.now(), elapsed: clock.elapsed() };
    if (this.replaced && clock.elapsed() - this.replaced.elapsed > STALE_LINE_MS) this.replaced = undefined;
    for (const id of this.known.keys()) if (!silences.has(id)) this.known.delete(id);
    const writes: Promise<void>[] = [];
    for (const [id, stored] of silences) {
      const named = ruleOf(stored);
      if (!namesLine(named)) continue;
      const known = this.known.get(id);
      const isCurrent = known?.ruleIds && before === rules;
      const crossed = !known && before === rules ? this.idsBeforeReload(named, stored.from, rules) : undefined;
      const followed = isCurrent ? known : this.follow({ ...named, ...known, ...crossed }, before, rules);
      this.known.set(id, followed);
      silences.set(id, withRule(stored, followed));
      if (isCurrent) continue;
      if (followed.rule !== named.rule || String(followed.ruleIds) !== String(named.ruleIds))
        writes.push(this.save(id, followed).catch(this.onError));
    }
    await Promise.all(writes);
    return silences;
  }

  /**
   * A silence may be on its way during a reload. If it was made before that, or its line has no rule now, it holds the
   * rule that had the line as well as the one that has it. The operator's clock may be wrong, so neither is left out.
   */
  private idsBeforeReload(
    silence: Pick<Silence, 'rule' | 'ruleIds'>,
    from: number | undefined,
    rules: Listed[],
  ): Pick<Silence, 'ruleIds'> | undefined {
    if (!this.replaced || silence.ruleIds) return undefined;
    const { ruleIds: now = [] } = this.follow(silence, rules, rules);
    if (now.length > 0 && (from ?? Infinity) > this.replaced.at) return undefined;
    const { ruleIds: then } = this.follow(silence, this.replaced.rules, rules);
    return then && { ruleIds: [...new Set([...then, ...now])] };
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
    const copies = ids.flatMap((id) => withCopies(id, before, after));
    const successors = copies.flatMap((id) => successorsOf(id, before, after));
    const ruleIds = [...new Set([...copies, ...successors.flatMap((id) => withCopies(id, before, after))])];
    const present = after.find(({ id }) => ruleIds.includes(id));
    return { rule: present ? `${present.ruleset}:${present.line}` : silence.rule, ruleIds };
  }

  private async save(id: string, followed: Pick<Silence, 'rule' | 'ruleIds'>): Promise<void> {
    const stored = this.isReadOnly ? undefined : await this.store.get?.(id);
    if (stored) await this.store.put?.(id, withRule(stored.value, followed), stored.revision);
  }
}
