import type { Rule, Test } from '@sysranger/grammar';
import { chooses, isEventTest, type Matcher, reachesAction } from '@sysranger/grammar';
import {
  bucketOf,
  deriveId,
  type Firing,
  GAP_PERIODS,
  type Heading,
  type HoldReason,
  type Plan,
  readClock,
  SEVERITIES,
  type Severity,
  unwatchedIn,
  type Verdict,
} from '@sysranger/protocol';
import { addToSet, deleteFromSet } from '@sysranger/runtime';
import type { Ledger, Table } from '@sysranger/state';
import type { Alert, AlertSummary, Told } from '../model/alert.ts';

/** How many alerts a rule has opened, and when it opened the last one. This is a stored format. */
export interface Fired {
  count: number;
  at: number;
}

/** An alert's summary is renewed this often, so that a lasting alert is not written to the ledger in every cycle. */
const SUMMARY_MS = 60_000;

export const alertKeyOf = (host: string, rule: string, instanceKey: string): string =>
  JSON.stringify([host, rule, instanceKey]);
const ruleKeyOf = ({ rule, host }: Pick<Alert, 'rule' | 'host'>): string => `${rule}\n${host}`;
const groupKeyOf = ({ host, collector }: Pick<Heading, 'host' | 'collector'>): string => `${collector} ${host}`;

/** The tests of a plan that passed, with what each of them saw. */
function passedTests({ tests }: Rule, plan: Plan | undefined): { test: Test; value: number | null }[] {
  return tests.flatMap(({ test, negated }, place) => {
    const reading = plan?.readings[place];
    return !negated && reading?.result === 'passed' ? { test, value: reading.value } : [];
  });
}

function moveTimes(alert: Alert, step: number): void {
  alert.openedAt += step;
  if (alert.beganAt !== undefined) alert.beganAt += step;
  if (alert.quiet) alert.quiet = { ...alert.quiet, since: alert.quiet.since + step, last: alert.quiet.last + step };
  for (const told of Object.values(alert.told)) told.at += step;
}

/** Which alerts are open, and who has been told of them. */
export class Alerts {
  private readonly table: Table<Alert>;
  /** The keys of the open alerts of each host and collector. */
  private readonly groups = new Map<string, Set<string>>();

  /** The same keys, by rule and host. */
  private readonly byRule = new Map<string, Set<string>>();
  /** The same keys, for each rule and choice of hosts that `select` has been given. */
  private selections: { rule: string; isThere: Matcher; keys: Set<string> }[] = [];

  private readonly fired: Table<Fired>;

  constructor(ledger: Ledger) {
    this.fired = ledger.table('fired');
    this.table = ledger.table('alerts');
    for (const [key, alert] of this.table) this.index(key, alert);
  }

  /** The alert for this firing, opened if need be. */
  open(heading: Heading, { instance, key, values, plans }: Firing, definition: Rule): Alert {
    const { host, collector, at } = heading;
    const { id: rule, label, ruleset, line, recovery, body } = definition;
    const passed = passedTests(
      definition,
      plans.find((plan) => plan.rule === rule),
    );
    const isEvent = passed.some(({ test }) => isEventTest(test, definition));
    const known = this.table.get(alertKeyOf(host, rule, key));
    // A runner-up of `largest` gets its turn after `review` has taken it for quiet.
    if (known?.quiet && known.quiet.last <= at) this.update(known, { quiet: undefined });
    if (known?.isEvent && !isEvent) this.update(known, { isEvent: undefined });
    if (known) return known;
    const waited = Math.max(0, ...passed.map(({ test, value }) => (test.kind === 'for' ? (value ?? 0) : 0)));
    const alert: Alert = {
      id: deriveId(host, rule, key, at),
      host,
      collector,
      rule,
      label,
      ruleset,
      line,
      instance,
      name: typeof values.name === 'string' ? values.name : null,
      key,
      openedAt: at,
      options: heading.facts.options,
      utcoffset: heading.facts.utcoffset,
      beganAt: waited > 0 ? at - Math.round(waited * 1000) : undefined,
      isEvent: isEvent || undefined,
      clock: readClock(undefined, heading).reading,
      // Until its first action has been reached, as while it waits for `unless`, none has been carried out.
      allHeld: recovery && reachesAction(body) ? 'inhibited' : undefined,
      isUnrepaired: recovery && definition.atmost ? true : undefined,
      told: {},
      threads: {},
    };
    this.index(alertKeyOf(host, rule, key), alert);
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
    alert.severity = severity;
    alert.latest = latest;
    if (isNews) this.save(alert);
  }

  /** Notes what became of an action. `held` is undefined if it was carried out, or may have been. */
  noteResult(alert: Alert, held: HoldReason | undefined): void {
    if (alert.allHeld && alert.allHeld !== held) this.update(alert, { allHeld: held });
  }

  /** Drops the counts of the rules that are no longer loaded, and gives each alert the line that its rule now has. */
  takeUpRules(rules: ReadonlyMap<string, Rule>): void {
    this.selections = [];
    for (const [rule] of [...this.fired]) if (!rules.has(rule)) this.fired.delete(rule);
    for (const [, alert] of this.table) {
      const { line = alert.line } = rules.get(alert.rule) ?? {};
      if (line !== alert.line) this.update(alert, { line });
    }
  }

  get(host: string, rule: string, instanceKey: string): Alert | undefined {
    return this.table.get(alertKeyOf(host, rule, instanceKey));
  }

  /** The first alert of this rule on this host that passes the test. */
  find(rule: string, host: string, wanted: (alert: Alert) => boolean): Alert | undefined {
    return this.firstOf(this.byRule.get(ruleKeyOf({ rule, host })), wanted);
  }

  /** Returns a `find` for all the hosts that match. It has an index of its own, until other rules are taken up. */
  select(rule: string, isThere: Matcher): (wanted: (alert: Alert) => boolean) => Alert | undefined {
    const keys = new Set<string>();
    for (const [key, alert] of this.table) if (alert.rule === rule && isThere(alert.host)) keys.add(key);
    this.selections.push({ rule, isThere, keys });
    return (wanted) => this.firstOf(keys, wanted);
  }

  /** Changes the alert in place, and saves it. */
  update(alert: Alert, changes: Partial<Alert>): void {
    this.save(Object.assign(alert, changes));
  }

  save(alert: Alert): void {
    this.table.set(alertKeyOf(alert.host, alert.rule, alert.key), alert);
  }

  /**
   * Updates the open alerts that the verdict's batch covers. Closes and returns those whose rule has not fired for
   * `settle` milliseconds. An unknown value, an incomplete snapshot or a gap between snapshots restarts that wait.
   * An alert is not closed while `isBusy` holds for it.
   */
  review(
    verdict: Verdict,
    settle: number,
    rules: ReadonlyMap<string, Rule>,
    isBusy: (alert: Alert) => boolean,
  ): Alert[] {
    const group = this.groups.get(groupKeyOf(verdict));
    if (!group) return [];
    const { host, at, every, first, last } = verdict;
    const firingOrUnknown = new Set([
      ...verdict.firings.flatMap(({ key, plans }) => plans.map(({ rule }) => alertKeyOf(host, rule, key))),
      ...(verdict.choices ?? []).map(({ rule, firings: [chosen] }) => alertKeyOf(host, rule, chosen?.key ?? '')),
      ...verdict.undecided.flatMap(({ rule, keys }) => keys.map((key) => alertKeyOf(host, rule, key))),
    ]);

    const exempt = new Set(
      unwatchedIn(verdict.undecided).flatMap(({ rule, keys }) => keys.map((key) => alertKeyOf(host, rule, key))),
    );

    // While an evaluator has other rules than ours, the same fault may be firing under a rule of another id.
    const firingByOtherRule = new Set(
      verdict.firings.flatMap(({ key, plans }) => (plans.some(({ rule }) => !rules.has(rule)) ? key : [])),
    );
    return [...group].flatMap((key) => {
      const alert = this.table.get(key);
      if (!alert) return [];
      this.followClock(alert, verdict);
      this.followFacts(alert, verdict);
      const rule = rules.get(alert.rule);
      // The actions after `recovered` are owed when the fault ends, so such an alert stays open under an exemption.
      const mayCloseAsExempt = !rule || (!rule.recovery && !chooses(rule));
      const isExempt = exempt.has(key) && mayCloseAsExempt ? true : undefined;
      if (isExempt) firingOrUnknown.delete(key);
      if (rule && firingByOtherRule.has(alert.key)) firingOrUnknown.add(key);
      if (rule && chooses(rule)) {
        // Only the verdict that has the snapshot's choices can tell that this one has not been chosen.
        if (!verdict.choices) {
          if (firingOrUnknown.has(key)) this.update(alert, { activeAt: at });
          return [];
        }
        if (alert.activeAt === at) firingOrUnknown.add(key);
      } else if (bucketOf(alert.instance) < first || bucketOf(alert.instance) > last) return [];
      const { quiet } = alert;
      const unbroken =
        quiet &&
        quiet.isExempt === isExempt &&
        at >= quiet.last &&
        (every === null || at - quiet.last <= GAP_PERIODS * every * 1000);
      alert.quiet =
        firingOrUnknown.has(key) || verdict.facts.cut
          ? undefined
          : { since: unbroken ? quiet.since : at, last: at, isExempt };
      if (alert.quiet && at - alert.quiet.since >= settle && !isBusy(alert)) return this.remove(key, alert);
      if (alert.quiet || quiet) this.save(alert);
      return [];
    });
  }

  anyOpen(heading: Heading): boolean {
    return this.groups.has(groupKeyOf(heading));
  }

  closeWhere(wanted: (alert: Alert) => boolean): Alert[] {
    return [...this.table].flatMap(([key, alert]) => (wanted(alert) ? this.remove(key, alert) : []));
  }

  /** Like `closeWhere`, but it looks only at one collector of one host. */
  closeOn(place: Pick<Heading, 'host' | 'collector'>, wanted: (alert: Alert) => boolean): Alert[] {
    return [...(this.groups.get(groupKeyOf(place)) ?? [])].flatMap((key) => {
      const alert = this.table.get(key);
      return alert && wanted(alert) ? this.remove(key, alert) : [];
    });
  }

  private firstOf(keys: Iterable<string> = [], wanted: (alert: Alert) => boolean): Alert | undefined {
    for (const key of keys) {
      const alert = this.table.get(key);
      if (alert && wanted(alert)) return alert;
    }
    return undefined;
  }

  private followClock(alert: Alert, heading: Heading): void {
    const { step, reading } = readClock(alert.clock, heading);
    if (reading === alert.clock) return;
    moveTimes(alert, step);
    this.update(alert, { clock: reading });
  }

  private followFacts(alert: Alert, { facts: { options, utcoffset } }: Heading): void {
    if (utcoffset !== alert.utcoffset || JSON.stringify(options) !== JSON.stringify(alert.options))
      this.update(alert, { options, utcoffset });
  }

  private index(key: string, alert: Alert): void {
    addToSet(this.byRule, ruleKeyOf(alert), key);
    addToSet(this.groups, groupKeyOf(alert), key);
    for (const { rule, isThere, keys } of this.selections)
      if (rule === alert.rule && isThere(alert.host)) keys.add(key);
  }

  private remove(key: string, alert: Alert): Alert {
    this.table.delete(key);
    deleteFromSet(this.byRule, ruleKeyOf(alert), key);
    deleteFromSet(this.groups, groupKeyOf(alert), key);
    for (const { keys } of this.selections) keys.delete(key);
    return alert;
  }
}
