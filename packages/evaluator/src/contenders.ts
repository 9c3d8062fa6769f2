import { instanceKey, listsProcesses } from '@sysranger/protocol';
import type { Subject } from './checks/check.ts';
import { measureOf } from './checks/comparisons.ts';
import type { CompiledCollector } from './compile.ts';
import type { CompiledRule } from './compiled-rule.ts';
import { firingOf, planOf } from './firing.ts';
import { bestOf, type Contender, canJoin, type Rank } from './ranking.ts';
import type { RuleRun } from './rule-run.ts';
import { strikeKey } from './strikes.ts';

type Entry = Rank & NonNullable<RuleRun['choice']> & { subject: Subject; doubt: boolean };

/** Gathers the best few instances of one task for each rule that has `largest` or `smallest`. */
export class Contenders {
  private readonly best = new Map<CompiledRule, Entry[]>();

  constructor(private readonly collector: CompiledCollector) {}

  add(compiled: CompiledRule, subject: Subject, choice: NonNullable<RuleRun['choice']>, doubt: boolean): void {
    const { heading, instance } = subject;
    const test = compiled.rule.tests[choice.place]?.test;
    if (test?.kind !== 'choose') return;
    const isProcess = listsProcesses(heading.collector);
    const score = (measureOf(test, subject) ?? 0) * (test.order === 'largest' ? -1 : 1);
    const rank = { score, label: isProcess ? Number(instance.pid) : String(instance.name), isProtected: false };
    const best = this.best.get(compiled) ?? [];
    if (!canJoin(best, rank)) return;
    rank.isProtected = isProcess && this.collector.protects(heading, instance) === true;
    // An incomplete snapshot may lack the one that should have been chosen.
    const entry = { ...rank, ...choice, subject, doubt: doubt || Boolean(heading.facts.cut) };
    this.best.set(compiled, bestOf([...best, entry]));
  }

  byRule(): Record<string, Contender[]> {
    const lists = Array.from(this.best, ([compiled, entries]) => [
      compiled.rule.id,
      entries.map((entry) => this.contenderOf(compiled, entry)),
    ]);
    return Object.fromEntries(lists);
  }

  private contenderOf(compiled: CompiledRule, entry: Entry): Contender {
    const { score, label, isProtected, subject, doubt, acted, struck } = entry;
    const { heading, instance } = subject;
    return {
      score,
      label,
      isProtected,
      key: instanceKey(heading, instance),
      firing: acted ? firingOf(this.collector.kind, subject, [planOf(compiled, subject, doubt, true)]) : undefined,
      strike: struck ? strikeKey(compiled.rule.ruleset, heading.collector, instance) : undefined,
    };
  }
}
