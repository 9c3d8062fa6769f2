import {
  collectorsOf,
  countedRules,
  countsHosts,
  coverageOf,
  type HostFacts,
  type Matches,
  needsOf,
  type Program,
  programHash,
  type Rule,
  rulesById,
} from '@sysranger/grammar';
import type { Plan } from '@sysranger/protocol';
import type { OtherRules } from './other-rules.ts';

function periodsOf(program: Program): Map<string, number> {
  return new Map(collectorsOf(program).map((collector) => [collector, needsOf(program, collector).every]));
}

/** The rules that the deciding part goes by. A reload replaces the fields, so they must be read at each use. */
export class LoadedRules {
  byId: ReadonlyMap<string, Rule> = new Map();
  list: Rule[] = [];
  hash = '';
  /** The ids of the rules that some `unless` names. */
  causes: ReadonlySet<string> = new Set();
  /** The name of the collector that counts hosts, if a ruleset has it, and the rules that it counts. */
  countCollector?: string;
  counted: ReturnType<typeof countedRules> = new Map();
  /** The rules before the last reload, for the plans that were under way. */
  private former: ReadonlyMap<string, Rule> = new Map();
  private periods = new Map<string, number>();
  private readonly coverages = new WeakMap<Rule, Matches<HostFacts>>();

  /** Only a fleet has `others`. */
  constructor(
    public program: Program,
    readonly others?: OtherRules,
  ) {
    this.replace(program);
  }

  replace(program: Program): void {
    this.program = program;
    this.former = this.byId;
    this.byId = rulesById(program);
    this.list = [...this.byId.values()];
    this.periods = periodsOf(program);
    this.hash = programHash(program);
    this.causes = new Set(this.list.flatMap(({ unless = [] }) => unless.flatMap(({ rules }) => rules)));
    this.countCollector = program.rulesets.find(countsHosts)?.collector;
    this.counted = countedRules(program);
  }

  coverageOf(rule: Rule): Matches<HostFacts> {
    const covers = this.coverages.get(rule) ?? coverageOf(rule);
    this.coverages.set(rule, covers);
    return covers;
  }

  /** The very rule from which the plan was made, if it is known. */
  find(plan: Plan): Rule | undefined {
    const loaded = [this.byId.get(plan.rule), this.former.get(plan.rule)];
    return loaded.find((rule) => rule?.fingerprint === plan.fingerprint) ?? this.others?.find(plan);
  }

  isOnlyCounted(plan: Plan): boolean {
    const rule = this.find(plan);
    return rule !== undefined && rule.actions.length === 0 && !rule.opensAlert;
  }

  usesCollector(collector: string): boolean {
    return this.periods.has(collector);
  }

  /** The seconds between a collector's snapshots. */
  periodOf(collector: string): number {
    return this.periods.get(collector) ?? this.program.settings.every;
  }
}
