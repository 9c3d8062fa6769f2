import { collectorsOf, needsOf, type Program, type Rule, rulesById } from '@sysranger/grammar';
import type { Plan } from '@sysranger/protocol';
import type { OtherRules } from './other-rules.ts';

function periodsOf(program: Program): Map<string, number> {
  return new Map(collectorsOf(program).map((collector) => [collector, needsOf(program, collector).every]));
}

/** The rules that the deciding part goes by. A reload replaces the fields, so they must be read at each use. */
export class LoadedRules {
  byId: ReadonlyMap<string, Rule>;
  list: Rule[];
  /** The rules before the last reload, for the plans that were under way. */
  private former: ReadonlyMap<string, Rule> = new Map();
  private periods: Map<string, number>;

  /** Only a fleet has `others`. */
  constructor(
    public program: Program,
    readonly others?: OtherRules,
  ) {
    this.byId = rulesById(program);
    this.list = [...this.byId.values()];
    this.periods = periodsOf(program);
  }

  replace(program: Program): void {
    this.program = program;
    this.former = this.byId;
    this.byId = rulesById(program);
    this.list = [...this.byId.values()];
    this.periods = periodsOf(program);
  }

  /** The very rule from which the plan was made, if it is known. */
  find(plan: Plan): Rule | undefined {
    const loaded = [this.byId.get(plan.rule), this.former.get(plan.rule)];
    return loaded.find((rule) => rule?.fingerprint === plan.fingerprint) ?? this.others?.find(plan);
  }

  usesCollector(collector: string): boolean {
    return this.periods.has(collector);
  }

  /** The seconds between a collector's snapshots. */
  periodOf(collector: string): number {
    return this.periods.get(collector) ?? this.program.settings.every;
  }
}
