import { type HistoryRecord, isActionRecord } from '@sysranger/actions';
import { isRepair, type Program, type Rule } from '@sysranger/grammar';
import type { ReplayStep } from '@sysranger/pipeline';
import type { Facts } from '@sysranger/protocol';
import { instanceKey } from '@sysranger/protocol';
import { MissingData } from './missing-data.ts';
import { RuleIndex } from './rule-index.ts';

/** Counting distinct instances takes memory, so each rule's count stops at this many. */
const MAX_INSTANCES = 100_000;

interface Tally {
  done: number;
  /** The number of actions that were held, by reason. */
  held: Record<string, number>;
}

export interface RuleSummary extends Pick<Rule, 'ruleset' | 'line' | 'label'> {
  /** How many instances the rule acted on, or exempted from later rules by succeeding with no action. */
  instances: number;
  /** Whether the count of instances reached its limit, so that there may be more. */
  more: boolean;
  repairs: Tally;
  /** Mails and pages. */
  mails: Tally;
  /** The other notices. */
  logs: Tally;
  /** The data that the rule needs and the recording never has. */
  lacks: string[];
}

interface RuleTotals extends Pick<RuleSummary, 'repairs' | 'mails' | 'logs'> {
  rule: Rule;
  instanceKeys: Set<string>;
}

const tally = (): Tally => ({ done: 0, held: {} });

/** Sums up a replay, rule by rule. */
export class Summary {
  snapshots = 0;
  /** How many messages would have been delivered, after notices were gathered into digests. */
  messages = 0;
  span?: { from: number; to: number };
  readonly hosts = new Set<string>();
  private readonly totalsByRule = new Map<string, RuleTotals>();
  private readonly index: RuleIndex;
  readonly missing: MissingData;

  constructor(program: Program) {
    this.index = new RuleIndex(program);
    this.missing = new MissingData(program);
    for (const rule of program.rulesets.flatMap(({ rules }) => rules))
      this.totalsByRule.set(rule.id, {
        rule,
        instanceKeys: new Set(),
        repairs: tally(),
        mails: tally(),
        logs: tally(),
      });
  }

  get rules(): RuleSummary[] {
    return Array.from(this.totalsByRule.values(), ({ rule, instanceKeys, ...tallies }) => ({
      ruleset: rule.ruleset,
      line: rule.line,
      label: rule.label,
      instances: instanceKeys.size,
      more: instanceKeys.size >= MAX_INSTANCES,
      ...tallies,
      lacks: this.missing.of(rule),
    }));
  }

  add({ snapshot, records, exempted }: ReplayStep, isFromBus: boolean = false): void {
    const { host, at } = snapshot;
    this.snapshots++;
    this.hosts.add(host);
    this.span = { from: Math.min(this.span?.from ?? at, at), to: Math.max(this.span?.to ?? at, at) };
    this.missing.see(snapshot, isFromBus);
    for (const [id, key] of exempted) this.countInstance(id, `${key} ${host}`);
    this.addRecords(records, snapshot.facts);
  }

  /** `facts` are those of the records' snapshot, if that is known. */
  addRecords(records: readonly HistoryRecord[], facts: Facts = {}): void {
    this.messages += records.filter(({ action }) => action === 'send').length;
    for (const record of records.filter(isActionRecord)) {
      const { rule, action } = this.index.find(record) ?? {};
      const totals =
        rule &&
        this.countInstance(
          rule.id,
          `${instanceKey({ collector: record.collector, facts }, record.values)} ${record.host}`,
        );
      if (!totals || !action) continue;
      const kind = totals[isRepair(action) ? 'repairs' : 'to' in action ? 'mails' : 'logs'];
      if (record.held) kind.held[record.held] = (kind.held[record.held] ?? 0) + 1;
      else kind.done++;
    }
  }

  private countInstance(id: string, key: string): RuleTotals | undefined {
    const totals = this.totalsByRule.get(id);
    if (totals && totals.instanceKeys.size < MAX_INSTANCES) totals.instanceKeys.add(key);
    return totals;
  }
}
