import type { Ledger, Table } from '@sysranger/bus';
import type { Rule } from '@sysranger/grammar';
import { chooses } from '@sysranger/grammar';
import {
  bucketOf,
  type CollectorName,
  deriveId,
  type Firing,
  GAP_PERIODS,
  type Heading,
  SEVERITIES,
  type Severity,
  type Verdict,
} from '@sysranger/protocol';
import type { ToldLines } from './log-lines.ts';
import type { Destination } from './notice.ts';

export interface Told extends ToldLines {
  at: number;
  change: string | null;
}

export interface AlertSummary {
  reason: string;
  value?: string;
  limit?: string;
}

/** How many alerts a rule has opened, and when it opened the last one. This is a stored format. */
export interface Fired {
  count: number;
  at: number;
}

/** An alert's summary is renewed this often, so that a lasting alert is not written to the ledger in every cycle. */
const SUMMARY_MS = 60_000;

/** One rule firing for one instance on one host. This is a stored format; times are those of snapshots. */
export interface Alert extends Pick<Rule, 'label' | 'ruleset' | 'line'> {
  /** An alert that closes and then opens again gets a new id. */
  id: string;
  host: string;
  collector: CollectorName;
  rule: string;
  instance: string;
  name: string | null;
  key: string;
  openedAt: number;
  /** The times of the first and last snapshot in the current unbroken run in which the rule has not fired. */
  quiet?: { since: number; last: number };
  /** For a rule with `largest`: the last snapshot in which a batch showed it firing or unknown. */
  activeAt?: number;
  /** By action and recipient: when the notice last went out, and which change of a file it reported. */
  told: Record<string, Told>;
  /** By action: how it was last held, or how it failed, if that is what became of it. */
  held?: Record<number, string>;
  /** A rule that its `unless` names was firing when it was last seen. */
  inhibited?: boolean;
  /** The worst kind of notice that its rule has reached. */
  severity?: Severity;
  /** What the rule last found, for `status` and the console. */
  latest?: AlertSummary & { at: number };
  /** For a rule with `recovered`: its latest firing, which gives those actions their values. */
  lastFiring?: Firing;
  /**
   * By destination: `letter` is the id of the first message about this alert, which later ones reply to. `clear` is set
   * if the destination must get an all-clear when the alert closes.
   */
  threads: Record<string, { letter: string; clear?: Destination }>;
}

const keyOf = (host: string, rule: string, instanceKey: string): string => JSON.stringify([host, rule, instanceKey]);
const groupOf = ({ host, collector }: Pick<Heading, 'host' | 'collector'>): string => `${collector} ${host}`;

/** The dedup stage: which alerts are open, and who has been told of them. */
export class Alerts {
  private readonly table: Table<Alert>;
  /** The keys of the open alerts of each host and collector. */
  private readonly groups = new Map<string, Set<string>>();

  /** The same keys, by rule. */
  private readonly byRule = new Map<string, Set<string>>();

  private readonly fired: Table<Fired>;

  constructor(ledger: Ledger) {
    this.fired = ledger.table('fired');
    this.table = ledger.table('alerts');
    for (const [key, alert] of this.table) this.index(key, alert);
  }

  /** The alert for this firing, opened if need be. */
  open(
    { host, collector, at }: Heading,
    { instance, key, values }: Firing,
    { id: rule, label, ruleset, line }: Rule,
  ): Alert {
    const known = this.table.get(keyOf(host, rule, key));
    // A runner-up of `largest` gets its turn after `review` has taken it for quiet.
    if (known?.quiet && known.quiet.last <= at) this.save(Object.assign(known, { quiet: undefined }));
    if (known) return known;
    const name = typeof values.name === 'string' ? values.name : null;
    const id = deriveId(host, rule, key, at);
    const alert = {
      id,
      host,
      collector,
      rule,
      label,
      ruleset,
      line,
      instance,
      name,
      key,
      openedAt: at,
      told: {},
      threads: {},
    };
    this.index(keyOf(host, rule, key), alert);
    this.fired.set(rule, { count: (this.fired.get(rule)?.count ?? 0) + 1, at });
    this.save(alert);
    return alert;
  }

  /**
   * If this notice is due, records it as sent, and returns that record. It is due the first time, for a new change of a
   * file, and when `repeat` milliseconds have passed.
   */
  claim(alert: Alert, notice: string, at: number, change: string | null, repeat: number): Told | undefined {
    const last = alert.told[notice];
    const isNew = !last || (change !== null && change !== last.change);
    // The difference is absolute, so that a clock set back by a day does not put off the reminder by a day.
    if (!isNew && (at === last.at || Math.abs(at - last.at) < repeat)) return undefined;
    alert.told[notice] = { ...last, at, change };
    this.save(alert);
    return alert.told[notice];
  }

  /** Notes how an action was held or failed, or with no `how` that it was not. Returns whether that is as last time. */
  noteHeld(alert: Alert, place: number, how?: string): boolean {
    if (alert.held?.[place] === how) return how !== undefined;
    const { [place]: _, ...others } = alert.held ?? {};
    alert.held = how === undefined ? others : { ...others, [place]: how };
    this.save(alert);
    return false;
  }

  /** Notes the kinds of notice that the rule has reached in the snapshot of this time, and what it found there. */
  noteLatest(alert: Alert, at: number, reached: Severity[], summarise: () => AlertSummary): void {
    const severity = SEVERITIES.find((one) => one === alert.severity || reached.includes(one)) ?? 'log';
    // A rule is walked again for the same snapshot when its repair has answered.
    const age = Math.abs(at - (alert.latest?.at ?? at));
    if (severity === alert.severity && age > 0 && age < SUMMARY_MS) return;
    const latest = { ...summarise(), at };
    const isNews = severity !== alert.severity || latest.reason !== alert.latest?.reason;
    Object.assign(alert, { severity, latest });
    if (isNews) this.save(alert);
  }

  /** Drops the counts of the rules that are no longer loaded. */
  keepCountsOf(rules: ReadonlyMap<string, Rule>): void {
    for (const [rule] of [...this.fired]) if (!rules.has(rule)) this.fired.delete(rule);
  }

  /** The alerts of this rule that were firing, or unknown, in their last snapshot. */
  firing(rule: string): Alert[] {
    return [...(this.byRule.get(rule) ?? [])].flatMap((key) => this.table.get(key) ?? []).filter(({ quiet }) => !quiet);
  }

  save(alert: Alert): void {
    this.table.set(keyOf(alert.host, alert.rule, alert.key), alert);
  }

  /**
   * Updates the open alerts that the verdict's batch covers. Closes and returns those whose rule has not fired for
   * `settle` milliseconds. An unknown value, an incomplete snapshot or a gap between snapshots restarts that wait.
   */
  review(verdict: Verdict, settle: number, rules: ReadonlyMap<string, Rule>): Alert[] {
    const group = this.groups.get(groupOf(verdict));
    if (!group) return [];
    const { host, at, every, first, last } = verdict;
    const firingOrUnknown = new Set([
      ...verdict.firings.flatMap(({ key, plans }) => plans.map(({ rule }) => keyOf(host, rule, key))),
      ...(verdict.choices ?? []).map(({ rule, firings: [chosen] }) => keyOf(host, rule, chosen?.key ?? '')),
      ...verdict.undecided.flatMap(({ rule, keys }) => keys.map((key) => keyOf(host, rule, key))),
    ]);

    // While an evaluator has other rules than ours, the same fault may be firing under a rule of another id.
    const firingByOtherRule = new Set(
      verdict.firings.flatMap(({ key, plans }) => (plans.some(({ rule }) => !rules.has(rule)) ? key : [])),
    );
    return [...group].flatMap((key) => {
      const alert = this.table.get(key);
      if (!alert) return [];
      const rule = rules.get(alert.rule);
      if (rule && firingByOtherRule.has(alert.key)) firingOrUnknown.add(key);
      if (rule && chooses(rule)) {
        // Only the verdict that has the snapshot's choices can tell that this one has not been chosen.
        if (!verdict.choices && firingOrUnknown.has(key)) this.save(Object.assign(alert, { activeAt: at }));
        if (!verdict.choices) return [];
        if (alert.activeAt === at) firingOrUnknown.add(key);
      } else if (bucketOf(alert.instance) < first || bucketOf(alert.instance) > last) return [];
      const { quiet } = alert;
      const unbroken = quiet && at >= quiet.last && (every === null || at - quiet.last <= GAP_PERIODS * every * 1000);
      alert.quiet =
        firingOrUnknown.has(key) || verdict.facts.cut ? undefined : { since: unbroken ? quiet.since : at, last: at };
      if (alert.quiet && at - alert.quiet.since >= settle) return this.remove(key, alert);
      if (alert.quiet || quiet) this.save(alert);
      return [];
    });
  }

  anyOpen(heading: Heading): boolean {
    return this.groups.has(groupOf(heading));
  }

  closeWhere(wanted: (alert: Alert) => boolean): Alert[] {
    return [...this.table].flatMap(([key, alert]) => (wanted(alert) ? this.remove(key, alert) : []));
  }

  private index(key: string, alert: Alert): void {
    this.byRule.set(alert.rule, (this.byRule.get(alert.rule) ?? new Set<string>()).add(key));
    this.groups.set(groupOf(alert), (this.groups.get(groupOf(alert)) ?? new Set<string>()).add(key));
  }

  private remove(key: string, alert: Alert): Alert {
    this.table.delete(key);
    this.byRule.get(alert.rule)?.delete(key);
    const group = this.groups.get(groupOf(alert));
    if (group?.delete(key) && group.size === 0) this.groups.delete(groupOf(alert));
    return alert;
  }
}
