import { type HistoryRecord, isActionRecord } from '@sysranger/actions';
import { isRepair, type Program, type Rule } from '@sysranger/grammar';
import type { ReplayStep } from '@sysranger/pipeline';
import { instanceKey } from '@sysranger/protocol';
import { MissingData } from './missing-data.ts';
import { RuleIndex } from './rule-index.ts';

/** Telling instances apart takes memory, so past this many for one rule the count stops. */
const MAX_INSTANCES = 100_000;

interface Tally {
  done: number;
  /** By the reason. */
  held: Record<string, number>;
}

export interface RuleSummary extends Pick<Rule, 'ruleset' | 'line' | 'label'> {
  /** Those that it acted on or, having no action to reach, exempted. */
  instances: number;
  /** There were more of them than are counted. */
  more: boolean;
  repairs: Tally;
  /** Mails and pages. */
  mails: Tally;
  /** The other notices. */
  logs: Tally;
  /** What it needs and the recording never has. */
  lacks: string[];
}

interface Account extends Pick<RuleSummary, 'repairs' | 'mails' | 'logs'> {
  rule: Rule;
  hit: Set<string>;
}

const tally = (): Tally => ({ done: 0, held: {} });

/** Sums up a replay, rule by rule. */
export class Summary {
  snapshots = 0;
  /** What would have been delivered, once notices have been gathered into digests. */
  messages = 0;
  span?: { from: number; to: number };
  readonly hosts = new Set<string>();
  private readonly accounts = new Map<string, Account>();
  private readonly index: RuleIndex;
  private readonly missing: MissingData;

  constructor(program: Program) {
    this.index = new RuleIndex(program);
    this.missing = new MissingData(program);
    for (const rule of program.rulesets.flatMap(({ rules }) => rules))
      this.accounts.set(rule.id, { rule, hit: new Set(), repairs: tally(), mails: tally(), logs: tally() });
  }

  get rules(): RuleSummary[] {
    return Array.from(this.accounts.values(), ({ rule, hit, ...tallies }) => ({
      ruleset: rule.ruleset,
      line: rule.line,
      label: rule.label,
      instances: hit.size,
      more: hit.size >= MAX_INSTANCES,
      ...tallies,
      lacks: this.missing.of(rule),
    }));
  }

  add({ snapshot, records, exempted }: ReplayStep): void {
    const { host, at } = snapshot;
    this.snapshots++;
    this.hosts.add(host);
    this.span = { from: Math.min(this.span?.from ?? at, at), to: Math.max(this.span?.to ?? at, at) };
    this.missing.see(snapshot);
    this.countMessages(records);
    const hit = (id: string, key: string): Account | undefined => {
      const account = this.accounts.get(id);
      if (account && account.hit.size < MAX_INSTANCES) account.hit.add(`${key} ${host}`);
      return account;
    };
    for (const [id, key] of exempted) hit(id, key);
    for (const record of records.filter(isActionRecord)) {
      const { rule, action } = this.index.find(record) ?? {};
      const account = rule && hit(rule.id, instanceKey(snapshot, record.values));
      if (!account || !action) continue;
      const kind = account[isRepair(action) ? 'repairs' : 'to' in action ? 'mails' : 'logs'];
      if (record.held) kind.held[record.held] = (kind.held[record.held] ?? 0) + 1;
      else kind.done++;
    }
  }

  countMessages(records: readonly HistoryRecord[]): void {
    this.messages += records.filter(({ action }) => action === 'send').length;
  }
}
