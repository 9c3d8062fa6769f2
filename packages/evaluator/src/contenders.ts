import { instanceKey, listsProcesses } from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import { measureOf } from './checks/comparisons.ts';
import type { CompiledCollector } from './compile.ts';
import type { CompiledRule } from './compiled-rule.ts';
import { firingOf, planOf } from './firing.ts';
import { bestOf, type Contender, canJoin, type Rank } from './ranking.ts';
import type { RuleRun } from './rule-run.ts';
import { strikeKey } from './strikes.ts';
import { mightReach } from './what-if.ts';

type Entry = Rank & NonNullable<RuleRun['choice']> & { subject: Subject; doubt: boolean };

/** Gathers the best few instances of one task for each rule that has `largest` or `smallest`. */
export class Contenders {
  private readonly best = new Map<CompiledRule, Entry[]>();

  constructor(private readonly collector: CompiledCollector) {}

  add(compiled: CompiledRule, subject: Subject, choice: NonNullable<RuleRun['choice']>, doubt: boolean): void {
    // An incomplete snapshot may lack the one that should have been chosen.
    this.enter(compiled, subject, { ...choice, doubt: doubt || Boolean(subject.heading.facts.cut) });
  }

  /**
   * For an instance that an unknown value, or one that is not yet known, has kept from taking part. One whose measure
   * itself is unknown counts only if it `wasChosen` last time. Some measures can never be read of some instances, and
   * those must not hold the rule for ever.
   */
  addUncertain(compiled: CompiledRule, subject: Subject, wasChosen: boolean): void {
    const place = compiled.tests.findIndex(({ kind }) => kind === 'choose');
    const test = compiled.rule.tests[place]?.test;
    if (test?.kind !== 'choose' || (measureOf(test, subject) === null && !wasChosen)) return;
    if (!mightReach(compiled, place, subject)) return;
    this.enter(compiled, subject, { place, acted: false, struck: false, doubt: true, isUncertain: true });
  }

  private enter(
    compiled: CompiledRule,
    subject: Subject,
    part: Omit<Entry, 'score' | 'label' | 'isProtected' | 'subject'>,
  ): void {
    const { heading, instance } = subject;
    const test = compiled.rule.tests[part.place]?.test;
    if (test?.kind !== 'choose') return;
    const isProcess = listsProcesses(heading.collector);
    const measure = measureOf(test, subject);
    const score = measure === null ? -Number.MAX_VALUE : measure * (test.order === 'largest' ? -1 : 1);
    const rank = { score, label: isProcess ? Number(instance.pid) : String(instance.name), isProtected: false };
    const best = this.best.get(compiled) ?? [];
    if (!canJoin(best, rank)) return;
    const protects = isProcess && this.collector.protects(heading, instance);
    const entry = { ...rank, ...part, subject, isProtected: protects === true };
    if (entry.isProtected && part.isUncertain) return;
    // A guard will refuse a process that `Protect` may cover. It may not be covered, so nobody is taken in its place.
    const mayBeProtected =
      protects === null && !part.isUncertain ? [{ ...entry, acted: false, isUncertain: true }] : [];
    this.best.set(compiled, bestOf([...best, entry, ...mayBeProtected]));
  }

  byRule(): Record<string, Contender[]> {
    const lists = Array.from(this.best, ([compiled, entries]) => [
      compiled.rule.id,
      entries.map((entry) => this.contenderOf(compiled, entry)),
    ]);
    return Object.fromEntries(lists);
  }

  private contenderOf(compiled: CompiledRule, entry: Entry): Contender {
    const { score, label, isProtected, isUncertain, subject, doubt, acted, struck } = entry;
    const { heading, instance } = subject;
    return {
      score,
      label,
      isProtected,
      isUncertain,
      key: instanceKey(heading, instance),
      firing: acted ? firingOf(this.collector.kind, subject, [planOf(compiled, subject, doubt, true)]) : undefined,
      strike: struck ? strikeKey(compiled.rule.ruleset, heading.collector, instance) : undefined,
    };
  }
}
