import { type ActionRecord, type HistoryRecord, isActionRecord } from '@sysranger/actions';
import { type Program, ruleTitle } from '@sysranger/grammar';
import { descriptionOf } from '@sysranger/protocol';

export const REPORT_GROUPS = ['user', 'rule', 'host'] as const;
export type ReportGroup = (typeof REPORT_GROUPS)[number];

const MAX_FAILURES = 20;

/** What the history has for one user, rule or host. */
export interface ReportRow {
  by: ReportGroup;
  name: string;
  alerts: number;
  notices: number;
  repairs: number;
  failed: number;
  /** Actions that a silence, a limit or a guard held back. */
  held: number;
  /** In seconds, for the alerts that both began and were resolved in the time of the report. Null if none did. */
  median: number | null;
  longest: number | null;
}

type Totals = Pick<ReportRow, 'notices' | 'repairs' | 'failed' | 'held'> & { alerts: Set<string> };

const ruleOf = (record: Parameters<typeof ruleTitle>[0]): string =>
  record.label ? `${record.ruleset}/${record.label}` : ruleTitle(record);

function groupsOf(record: ActionRecord): [ReportGroup, string][] {
  const { ownerField } = descriptionOf(record.collector);
  const owner = ownerField && record.values[ownerField];
  const groups: [ReportGroup, string][] = [
    ['rule', ruleOf(record)],
    ['host', record.host],
  ];
  return typeof owner === 'string' ? [...groups, ['user', owner]] : groups;
}

/** Sums up the history since some time. It must be given the earlier records too, to know which alerts began before. */
export class HistoryReport {
  /** The last repairs that failed. */
  readonly failures: ActionRecord[] = [];
  private readonly totals = {
    user: new Map<string, Totals>(),
    rule: new Map<string, Totals>(),
    host: new Map<string, Totals>(),
  };
  private readonly fired = new Set<string>();
  private readonly open = new Map<string, number>();
  private readonly durations = new Map<string, number>();
  /** When the history begins. */
  earliest = Infinity;

  constructor(
    private readonly since: number,
    private readonly until: number,
  ) {}

  add(record: HistoryRecord): void {
    const at = Date.parse(record.at);
    this.earliest = Math.min(this.earliest, at);
    if (at > this.until) return;
    const { alert } = record;
    if (alert && isActionRecord(record) && !this.open.has(alert)) this.open.set(alert, at);
    const began = alert ? this.open.get(alert) : undefined;
    const episode = began === undefined ? undefined : `${alert} ${began}`;
    if (isActionRecord(record)) {
      if (at >= this.since) this.fired.add(ruleOf(record));
      if (at >= this.since && record.held !== 'repeat') this.count(record, episode);
    } else if (record.action === 'resolved' && alert && episode && began !== undefined) {
      if (began >= this.since) this.durations.set(episode, (at - began) / 1000);
      this.open.delete(alert);
    }
  }

  /** Those with the most alerts come first. */
  rows(by: ReportGroup): ReportRow[] {
    const rows = Array.from(this.totals[by], ([name, { alerts, ...counts }]): ReportRow => {
      const durations = [...alerts].flatMap((episode) => this.durations.get(episode) ?? []).sort((a, b) => a - b);
      const median = durations[(durations.length - 1) >> 1] ?? null;
      return { by, name, alerts: alerts.size, ...counts, median, longest: durations.at(-1) ?? null };
    });
    return rows.sort(
      (a, b) => b.alerts - a.alerts || b.repairs - a.repairs || b.notices - a.notices || a.name.localeCompare(b.name),
    );
  }

  /** A rule with no action is an exemption, and leaves nothing in the history. */
  neverFired({ rulesets }: Program): string[] {
    const acting = rulesets.flatMap(({ rules }) => rules).filter(({ actions }) => actions.length > 0);
    return acting.map(ruleOf).filter((name) => !this.fired.has(name));
  }

  private count(record: ActionRecord, episode: string | undefined): void {
    const isNotice = record.text !== undefined;
    const hasFailed = record.outcome !== undefined && record.outcome !== 'done';
    const kind = record.held ? 'held' : hasFailed ? 'failed' : isNotice ? 'notices' : 'repairs';
    for (const [by, name] of groupsOf(record)) {
      const totals = this.totals[by].get(name) ?? {
        alerts: new Set<string>(),
        notices: 0,
        repairs: 0,
        failed: 0,
        held: 0,
      };
      this.totals[by].set(name, totals);
      totals[kind]++;
      if (episode) totals.alerts.add(episode);
    }
    if (kind !== 'failed') return;
    this.failures.push(record);
    if (this.failures.length > MAX_FAILURES) this.failures.shift();
  }
}
