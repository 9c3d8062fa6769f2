import type { Bus } from '@sysranger/bus';
import { countsHosts, type HostFacts, type Program } from '@sysranger/grammar';
import {
  errorText,
  isAttempt,
  type Outcome,
  type ProgressReport,
  type RepairCommand,
  type RepairResult,
  type Snapshot,
  type Verdict,
} from '@sysranger/protocol';
import { type Store, Tasks } from '@sysranger/runtime';
import type { Alert } from '../model/alert.ts';
import { type HostWatch, type LastHeard, LocalWatch } from '../model/host-watch.ts';
import type { Reset } from '../operator/resets.ts';
import type { Silencer } from '../operator/silences.ts';
import { Alerts } from './alerts.ts';
import type { DecisionContext } from './context.ts';
import { CurrentSilences } from './current-silences.ts';
import { Addressees } from './fleet/addressees.ts';
import { Budgets } from './fleet/budgets.ts';
import { type CountMoment, Counts } from './fleet/counts.ts';
import { KnownHosts } from './fleet/known-hosts.ts';
import { LastVerdicts } from './fleet/last-verdicts.ts';
import { HoldFinder } from './holds.ts';
import { storeRules } from './listed-rules.ts';
import { LoadedRules } from './loaded-rules.ts';
import { Notices } from './notices.ts';
import { OtherRules } from './other-rules.ts';
import { PendingRepairs } from './pending-repairs.ts';
import { PlanWalker } from './plan-walker.ts';
import { RepeatedVerdicts } from './repeated-verdicts.ts';
import type { SilenceStore } from './silenced-rules.ts';
import { Inhibitions } from './unless/inhibitions.ts';
import { recoveryWalkOf, type Walk, walksOf } from './walk.ts';

const RULE_GONE = 'its rule has been changed or removed';
const EXEMPT = 'a rule above its own now exempts it';

const NO_ANSWER: RepairResult = { result: 'expired', detail: 'the host gave no answer in time', isUnanswered: true };
const NOT_COVERED = 'its ruleset no longer covers the host';
const GROUP_GONE = 'no host is in that group any more';

export interface DeciderOptions
  extends Pick<DecisionContext, 'host' | 'clock' | 'log' | 'rehearsal' | 'committer' | 'sink'> {
  /** Carries the commands. The caller passes in the verdicts and the outcomes. */
  bus: Pick<Bus, 'publish'>;
  silences: SilenceStore;
  resets?: Pick<Store<Reset>, 'list'>;
  /** Given by a caller that publishes what `count` returns. Without it, `unless` waits for no count. */
  watch?: HostWatch;
  /** Given only in a fleet. While it is true, no repair is given up for want of an answer. */
  isBusDown?(): boolean;
}

/**
 * The deciding part of the notifier. It works by host: it opens and closes alerts, walks their plans, asks the host for
 * each repair, and hands each notice that is due to its sink.
 */
export class Decider {
  private readonly context: DecisionContext;
  private readonly tasks: Tasks;
  private readonly silences: CurrentSilences;
  private readonly inhibitions: Inhibitions;
  private readonly notices: Notices;
  private readonly walker: PlanWalker;
  private readonly pending: PendingRepairs;
  private readonly repeats: RepeatedVerdicts;
  private readonly budgets: Budgets;
  private readonly counts: Counts;

  constructor(
    program: Program,
    private readonly options: DeciderOptions,
  ) {
    const { host, clock, log, rehearsal, committer, sink } = options;
    const { ledger } = committer;
    const rules = new LoadedRules(program, options.isBusDown ? new OtherRules(ledger, clock) : undefined);
    const alerts = new Alerts(ledger);
    const watch = options.watch ?? new LocalWatch(clock);
    const hosts = new KnownHosts(watch);
    const verdicts = new LastVerdicts(rules, watch);
    this.pending = new PendingRepairs({
      ledger,
      clock,
      isBusDown: () => options.isBusDown?.() ?? false,
      resend: (command) => this.publish(command),
      onOverdue: (command) => this.tasks.start(this.onOverdue(command)),
    });
    const context = {
      host,
      clock,
      log,
      rehearsal,
      committer,
      sink,
      rules,
      alerts,
      hosts,
      verdicts,
      repairs: this.pending,
    };
    this.context = context;
    this.tasks = new Tasks((error) => log.warn(`the notifier failed: ${errorText(error)}`));
    this.silences = new CurrentSilences(context, options.silences);
    this.counts = new Counts(context);
    this.budgets = new Budgets(context, options.resets);
    const onDeadline = (): void => this.tasks.start(this.resumeWaiting(false));
    this.inhibitions = new Inhibitions(context, onDeadline, options.watch && this.counts);
    this.notices = new Notices(context);
    const addressees = new Addressees(context, this.silences.clockOffsets);
    const holdFinder = new HoldFinder(alerts, this.silences, this.inhibitions, this.budgets, addressees);
    this.walker = new PlanWalker(context, holdFinder, this.notices, this.budgets);
    this.repeats = new RepeatedVerdicts(ledger);
  }

  /** Resumes the walks and repairs that an earlier process left unfinished. */
  async start(): Promise<void> {
    for (const known of this.context.hosts.watch.known()) this.introduce(known);
    this.takeUpRules();
    const commands = this.pending.resume();
    await this.readRequests(true);
    await this.commit(commands);
    await this.resumeWaiting(false);
    await this.resumeParked();
  }

  /** The new rules are in force, and the all-clears that they cause are in the sink, before it first waits. */
  async reload(program: Program): Promise<void> {
    this.context.rules.replace(program);
    this.takeUpRules();
    await this.readRequests(true);
    await this.commit();
    await this.resumeParked();
  }

  /** Makes a host known before any verdict on it has come. */
  introduce(host: LastHeard): void {
    if (!this.context.hosts.get(host.host)) this.context.hosts.note(host);
  }

  /** The snapshots of the `fleet` collector, for the caller to publish. */
  async count(moment: CountMoment): Promise<Snapshot[]> {
    const { alerts, rules, hosts, clock } = this.context;
    const snapshots = this.counts.take(moment);
    const groups = new Set(snapshots.map(({ host }) => host));
    // Where no host is known, as in a `Test` block, the counts may be given outright.
    const isLeftOver = ({ collector, host }: Alert): boolean =>
      collector === rules.countCollector && hosts.size > 0 && !groups.has(host);
    for (const alert of alerts.closeWhere(isLeftOver)) {
      this.notices.allClear(alert, clock.now(), GROUP_GONE);
      this.budgets.turns.forget(alert.host);
    }
    await this.commit();
    return snapshots;
  }

  /** Closes the alerts of a host that has left the fleet. */
  retire(host: string): Promise<void> {
    const { alerts, clock, hosts, verdicts } = this.context;
    for (const alert of alerts.closeWhere((one) => one.host === host))
      this.notices.allClear(alert, clock.now(), 'its host has left the fleet');
    this.repeats.forget(host);
    this.budgets.turns.forget(host);
    hosts.forget(host);
    verdicts.forget(host);
    this.silences.clockOffsets.forget(host);
    return this.commit();
  }

  /** For when no more snapshots will come: the rules with `unless` go on with what is known. */
  stopWaitingForCauses(): Promise<void> {
    return this.resumeWaiting(true);
  }

  /** Resolves once no plan is waiting for a repair. */
  idle(): Promise<void> {
    return this.pending.idle();
  }

  /** Cancels the timers. What was waiting for them stays in the ledger. */
  stop(): void {
    this.pending.stop();
    this.inhibitions.stop();
  }

  async onVerdict(given: Verdict): Promise<void> {
    const { alerts, sink, rules, verdicts } = this.context;
    const isCount = given.collector === rules.countCollector;
    // An evaluator with other rules may not know of the count at all, and its verdict is then empty.
    const isDoubtful = isCount && given.rules !== rules.hash;
    const verdict = isDoubtful ? { ...given, facts: { ...given.facts, cut: 'the evaluator has other rules' } } : given;
    if (verdict.origin?.sender === 'agent') this.silences.clockOffsets.note(verdict);
    const walks = walksOf(verdict, (plan) => rules.isOnlyCounted(plan));
    const matters = walks.length > 0 || alerts.anyOpen(verdict) || this.budgets.turns.concerns(verdict);
    const mayAct = matters || this.inhibitions.isAnyWaiting();
    const mustRead = mayAct || this.budgets.needsResets(false);
    const silencer = mustRead ? await this.readRequests(walks.length > 0) : () => undefined;
    if (!this.repeats.admit(verdict, matters)) return;
    sink.closeEndedTroubles();
    if (!isCount) this.noteHost(verdict);
    this.budgets.review(verdicts.note(verdict));
    const recoveries = this.closeAlerts(verdict);
    // Every alert is opened before any action is taken, so that `unless` sees a cause that comes later in the verdict.
    for (const walk of walks) this.openAlerts(walk);
    await this.carryOut([...recoveries, ...this.inhibitions.admit(verdict, walks)], silencer);
  }

  async onOutcome(outcome: Outcome | ProgressReport): Promise<void> {
    if (outcome.kind === 'progress') return this.pending.noteProgress(outcome.id, outcome.host);
    const { id, host, ...answer } = outcome;
    const silencer = await this.silences.read();
    const walk = this.pending.take(id, host);
    if (walk) return this.commit(this.advance(walk, silencer, answer));
    const late = this.pending.takeOverdue(id, host);
    if (!late || !isAttempt(answer.result)) return;
    const text = `a repair of ${late.instance} by ${late.rule} was reported as expired, but the host now says ${answer.result}: ${answer.detail}`;
    this.context.sink.reportTrouble({ host, topic: `late ${id}`, text });
    await this.commit();
  }

  private async onOverdue(command: RepairCommand): Promise<void> {
    const silencer = await this.silences.read();
    const walk = this.pending.take(command.id, command.host);
    if (!walk) return;
    this.pending.giveUp(command);
    await this.commit(this.advance(walk, silencer, NO_ANSWER));
  }

  private takeUpRules(): void {
    const { rules, alerts, clock, committer } = this.context;
    storeRules(committer.ledger, rules.program);
    alerts.takeUpRules(rules.byId);
    rules.others?.remember(rules.list);
    // No snapshot will come to close the alerts of a collector that the rules no longer use.
    for (const alert of alerts.closeWhere(({ collector }) => !rules.usesCollector(collector)))
      this.notices.allClear(alert, clock.now(), RULE_GONE);
    this.budgets.takeUpRules();
    this.inhibitions.takeUpRules();
    for (const known of this.context.hosts) this.leaveRulesets(known);
  }

  /** Reads what operators have asked for: the silences and, if they are due, the resets. */
  private async readRequests(mayRepair: boolean): Promise<Silencer> {
    if (!this.budgets.needsResets(mayRepair)) return this.silences.read();
    const [silencer] = await Promise.all([this.silences.read(), this.budgets.readResets()]);
    return silencer;
  }

  private noteHost({ host, at, facts, origin }: Verdict): void {
    const { hosts, clock } = this.context;
    // A silent host's snapshots are made for it, from what is known already.
    if (origin?.sender === 'notifier' && hosts.get(host)) return;
    const run = origin?.sender === 'agent' ? origin.run : undefined;
    if (hosts.note({ host, at, facts, heardAt: clock.elapsed() }, run)) this.leaveRulesets({ host, facts });
  }

  /** A host collects nothing for a ruleset that does not cover it, so no snapshot would close these alerts. */
  private leaveRulesets(known: HostFacts): void {
    const { rules, alerts, clock } = this.context;
    const left = rules.list.filter(
      (rule) => rule.covers && !countsHosts(rule) && rules.coverageOf(rule)(known) === false,
    );
    for (const { id, collector } of left)
      for (const alert of alerts.closeOn({ host: known.host, collector }, ({ rule }) => rule === id))
        this.notices.allClear(alert, clock.now(), NOT_COVERED);
    if (left.length > 0) this.budgets.turns.forget(known.host, (rule) => left.includes(rule));
  }

  private openAlerts({ heading, firing }: Walk): void {
    const { rules, alerts } = this.context;
    for (const plan of firing.plans) {
      const rule = rules.find(plan);
      if (!rule) continue;
      const alert = alerts.open(heading, firing, rule);
      if (rule.recovery) alerts.update(alert, { lastFiring: { ...firing, plans: [] } });
    }
  }

  /** Closes the alerts that the verdict shows to be over, and returns the walks of their actions after `recovered`. */
  private closeAlerts(verdict: Verdict): Walk[] {
    const { rules, alerts } = this.context;
    const recoveries: Walk[] = [];
    // What follows `recovered` must not overtake a repair that is still on its way.
    const isBusy = (alert: Alert): boolean => alert.lastFiring !== undefined && this.pending.isAwaitedFor(alert);
    for (const alert of alerts.review(verdict, rules.program.settings.settle * 1000, rules.byId, isBusy)) {
      const rule = rules.byId.get(alert.rule);
      if (!rule) {
        this.notices.allClear(alert, verdict.at, RULE_GONE);
        continue;
      }
      this.notices.allClear(alert, verdict.at, alert.quiet?.isExempt ? EXEMPT : undefined);
      const recovery = recoveryWalkOf(verdict, alert, rule);
      if (recovery) recoveries.push(recovery);
    }
    return recoveries;
  }

  /** Goes on with the walks that were waiting to hear of a cause that `unless` names. */
  private async resumeWaiting(endWaits: boolean): Promise<void> {
    if (!this.inhibitions.isAnyWaiting()) return this.inhibitions.stop();
    const silencer = await this.silences.read();
    await this.carryOut(this.inhibitions.takeReady(endWaits), silencer);
  }

  /** Goes on with the walks that were waiting for their rule to be loaded. */
  private async resumeParked(): Promise<void> {
    const { others } = this.context.rules;
    if (!others) return;
    const silencer = await this.silences.read();
    await this.carryOut(others.takeReady(), silencer);
  }

  private carryOut(walks: Walk[], silencer: Silencer): Promise<void> {
    return this.commit(walks.flatMap((walk) => this.advance(walk, silencer)));
  }

  /** Takes the walk to its end or to its next repair. Returns that repair's command, unless it is awaited already. */
  private advance(walk: Walk, silencer: Silencer, answer?: RepairResult): RepairCommand[] {
    const command = this.walker.advance(walk, silencer, answer);
    if (!command) return [];
    const isNew = this.pending.add(walk, command);
    return isNew ? [command] : [];
  }

  /** Stores the ledger, and only then sends messages and commands, so a crash cannot forget one that went out. */
  private async commit(commands: RepairCommand[] = []): Promise<void> {
    await this.context.committer.commit();
    this.context.sink.dispatch();
    for (const command of commands) this.publish(command);
  }

  private publish(command: RepairCommand): void {
    this.tasks.start(this.options.bus.publish('commands', command));
  }
}
