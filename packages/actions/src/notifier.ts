import type { Bus, Subscription } from '@sysranger/bus';
import { collectorsOf, needsOf, type Program, type Rule, rulesById } from '@sysranger/grammar';
import {
  type EventReport,
  errorText,
  type Firing,
  type Heading,
  headingOf,
  isAttempt,
  type Outcome,
  type Plan,
  type ProgressReport,
  type RepairCommand,
  type RepairResult,
  type Trouble,
  type Verdict,
} from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { type Clock, Tasks, within } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';
import { Alerts } from './decide/alerts.ts';
import { ClockOffsets } from './decide/clock-offsets.ts';
import { FleetEvents } from './decide/fleet-events.ts';
import { Inhibitions } from './decide/inhibitions.ts';
import { Notices } from './decide/notices.ts';
import { OtherRules } from './decide/other-rules.ts';
import { PendingRepairs } from './decide/pending-repairs.ts';
import { PlanWalker, type Walk } from './decide/plan-walker.ts';
import { RepeatedVerdicts } from './decide/repeated-verdicts.ts';
import { SilencedRules, type SilenceStore } from './decide/silenced-rules.ts';
import { channelOf } from './deliver/channels/index.ts';
import { TerminalSender } from './deliver/channels/terminal.ts';
import { reportDeliveries } from './deliver/deliveries.ts';
import { Outbox } from './deliver/outbox.ts';
import { Troubles } from './deliver/troubles.ts';
import type { HistoryRecord } from './history/records.ts';
import { listedRules, storeRules } from './inspect.ts';
import type { Destination, OutgoingMessage } from './model/notice.ts';
import { ackOf } from './operator/acks.ts';
import { type Silence, type Silencer, silencerOf } from './operator/silences.ts';
import { describeInstance } from './report/action-context.ts';

const RULE_GONE = 'its rule has been changed or removed';
const EXEMPT = 'a rule above its own now exempts it';

export interface NotifierOptions {
  /** Where the notifier itself runs. */
  host: string;
  bus: Bus;
  clock: Clock;
  log: Log;
  ledger: Ledger;
  silences: SilenceStore;
  rehearsal: boolean;
  /** Given only in a fleet. While it is true, no repair is given up for want of an answer. */
  isBusDown?(): boolean;
  send(message: OutgoingMessage, destination: Destination, program: Program): Promise<void>;
  /** Called before the ledger is committed, so a crash can repeat a record but never lose one. */
  audit?(records: HistoryRecord[]): void;
  /** Called after the ledger is committed, so a notice that has been shown is sure to be sent. */
  onRecords(records: HistoryRecord[]): void;
}

/** The service that carries out plans: it sends their notices, and asks each host for their repairs. */
export class Notifier {
  private readonly alerts: Alerts;
  private readonly outbox: Outbox;
  private readonly terminalSender: TerminalSender;
  private readonly notices: Notices;
  private readonly troubles: Troubles;
  private readonly inhibitions: Inhibitions;
  private periods = new Map<string, number>();
  private readonly walker: PlanWalker;
  private readonly pending: PendingRepairs;
  private readonly repeats: RepeatedVerdicts;
  private readonly tasks: Tasks;
  private readonly records: HistoryRecord[] = [];
  private subscriptions: Subscription[] = [];
  private rules: Map<string, Rule>;
  /** The rules before the last reload, for the plans that were under way. */
  private formerRules = new Map<string, Rule>();
  private readonly otherRules?: OtherRules;
  /** Only in the fleet's active notifier, which is the one that writes its history. */
  private readonly fleetEvents?: FleetEvents;
  private readonly clockOffsets: ClockOffsets;
  private readonly silencedRules: SilencedRules;
  private ruleList: Rule[] = [];
  private silences = new Map<string, Silence>();

  constructor(
    private program: Program,
    private readonly options: NotifierOptions,
  ) {
    const { ledger, clock, log, host, rehearsal } = options;
    const record = (one: HistoryRecord): void => void this.records.push(one);
    this.rules = rulesById(program);
    this.tasks = new Tasks((error) => log.warn(`the notifier failed: ${errorText(error)}`));
    this.alerts = new Alerts(ledger);
    this.otherRules = options.isBusDown && new OtherRules(ledger, clock);
    this.fleetEvents = options.isBusDown && options.audit && new FleetEvents(ledger, record);
    this.clockOffsets = new ClockOffsets(clock);
    const onUnsaved = (error: unknown): void => log.warn(`cannot note a silenced rule's new line: ${errorText(error)}`);
    this.silencedRules = new SilencedRules(options.silences, listedRules(ledger), onUnsaved, rehearsal);
    this.terminalSender = new TerminalSender(options.bus, clock);
    this.outbox = new Outbox({
      ledger,
      clock,
      log,
      settings: () => this.program.settings,
      send: (message, destination) =>
        channelOf(destination).send === 'by host' && !rehearsal
          ? this.terminalSender.send(message, destination)
          : options.send(message, destination, this.program),
      commit: () => this.commit(),
      ...reportDeliveries({ host, clock, log, record, trouble: (...args) => this.troubles.report(...args) }),
    });
    const stages = { ledger, clock, alerts: this.alerts, outbox: this.outbox, program: () => this.program, record };
    this.notices = new Notices(stages);
    this.troubles = new Troubles(stages);
    this.inhibitions = new Inhibitions({
      ledger,
      clock,
      alerts: this.alerts,
      rules: () => this.rules,
      periodOf: (collector) => this.periods.get(collector) ?? this.program.settings.every,
      onDeadline: () => this.tasks.start(this.resumeWaiting(false)),
    });
    this.walker = new PlanWalker({
      alerts: this.alerts,
      causeOf: (rule, on) => this.inhibitions.causeOf(rule, on),
      ackOf: ({ id }) => {
        const ack = ackOf(this.silences, id);
        return ack && `acknowledged by ${ack.by}${ack.reason && `: ${ack.reason}`}`;
      },
      rehearsal,
      record,
      reportTrouble: (trouble) => this.troubles.report(trouble),
      ruleFor: (plan, walk) => this.ruleFor(plan, walk),
      issue: (...args) => this.notices.issue(...args),
    });
    this.pending = new PendingRepairs({
      ledger,
      clock,
      isBusDown: () => options.isBusDown?.() ?? false,
      resend: (command) => this.tasks.start(options.bus.publish('commands', command)),
      onOverdue: (command) => this.tasks.start(this.onOverdue(command)),
    });
    this.repeats = new RepeatedVerdicts(ledger);
  }

  /** Subscribes to the bus, and resumes the messages and repairs that an earlier process left unfinished. */
  async start(): Promise<void> {
    const { bus, host, clock } = this.options;
    this.fleetEvents?.takeOver(host, clock.now());
    this.subscriptions = [
      bus.subscribe('verdicts', (verdict) => this.onVerdict(verdict)),
      bus.subscribe('outcomes', (outcome) => this.onOutcome(outcome)),
      bus.subscribe('troubles', (trouble) => this.onTrouble(trouble)),
    ];
    this.takeUpRules();
    const commands = this.pending.resume();
    await this.readSilences();
    await this.commit(commands);
    await this.resumeWaiting(false);
    await this.resumeParked();
  }

  async reload(program: Program): Promise<void> {
    this.program = program;
    this.formerRules = this.rules;
    this.rules = rulesById(program);
    this.takeUpRules();
    this.outbox.wake();
    await this.readSilences();
    await this.commit();
    await this.resumeParked();
  }

  /** Closes the alerts of a host that has left the fleet. */
  retire(host: string): Promise<void> {
    for (const alert of this.alerts.closeWhere((one) => one.host === host))
      this.notices.allClear(alert, this.options.clock.now(), 'its host has left the fleet');
    this.repeats.forget(host);
    this.clockOffsets.forget(host);
    return this.commit();
  }

  /** For when no more snapshots will come: the rules with `unless` go on with what is known. */
  stopWaitingForCauses(): Promise<void> {
    return this.resumeWaiting(true);
  }

  /** Resolves once no plan is waiting for a repair. */
  async idle(): Promise<void> {
    await this.pending.idle();
  }

  /** Sends all that the rate limit allows, without waiting for digests. Returns how many destinations failed. */
  async flush(): Promise<number> {
    await this.commit();
    return this.outbox.flush();
  }

  /** Waits up to `timeout` milliseconds for the messages being sent, so that they need not be sent again. */
  async stop(timeout: number = 0): Promise<void> {
    this.pending.stop();
    this.inhibitions.stop();
    this.outbox.stop();
    if (timeout > 0) await within(this.options.clock, timeout, this.outbox.idle());
    await Promise.all(this.subscriptions.map((subscription) => subscription.close()));
    this.fleetEvents?.handOver(this.options.host);
    await this.commit();
  }

  private async onVerdict(verdict: Verdict): Promise<void> {
    const { origin } = verdict;
    const heading = headingOf(verdict);
    const mode = origin?.mode ?? 'live';
    if (origin?.sender === 'agent') this.clockOffsets.note(heading);
    const begin = (firing: Firing, more?: Partial<Walk>): Walk => ({
      heading,
      mode,
      run: origin?.sender === 'agent' ? origin.run : undefined,
      firing,
      next: 0,
      over: {},
      ...more,
    });
    const walks = [
      ...verdict.firings.map((firing) => begin(firing)),
      ...(verdict.choices ?? []).flatMap(({ firings: [firing, ...runnersUp] }) =>
        firing ? begin(firing, { runnersUp }) : [],
      ),
    ];
    const matters = walks.length > 0 || this.alerts.anyOpen(verdict);
    const silencer = matters || this.inhibitions.isAnyWaiting() ? await this.readSilences() : () => undefined;
    if (!this.repeats.admit(verdict, matters)) return;
    this.troubles.closeEnded();
    const recoveries = this.alerts.review(verdict, this.program.settings.settle * 1000, this.rules).flatMap((alert) => {
      const rule = this.rules.get(alert.rule);
      this.notices.allClear(alert, heading.at, !rule ? RULE_GONE : alert.quiet?.isExempt ? EXEMPT : undefined);
      const { lastFiring } = alert;
      if (!rule?.recovery || !lastFiring) return [];
      const plan = {
        rule: rule.id,
        fingerprint: rule.fingerprint,
        lineage: rule.lineage,
        doubt: false,
        change: null,
        readings: [],
      };
      return begin({ ...lastFiring, plans: [plan] }, { closed: alert });
    });
    // Every alert is opened before any action is taken, so that `unless` sees a cause that comes later in the verdict.
    for (const { firing } of walks) this.openAlerts(heading, firing);
    this.inhibitions.note(verdict);
    await this.commit(
      [...recoveries, ...this.inhibitions.admit(walks)].flatMap((walk) => this.advance(walk, silencer)),
    );
  }

  private async resumeParked(): Promise<void> {
    if (!this.otherRules) return;
    const silencer = await this.readSilences();
    await this.commit(this.otherRules.takeReady().flatMap((walk) => this.advance(walk, silencer)));
  }

  private openAlerts(heading: Heading, firing: Firing): void {
    for (const rule of firing.plans.flatMap((plan) => this.knownRule(plan) ?? [])) {
      const alert = this.alerts.open(heading, firing, rule);
      if (rule.recovery) this.alerts.save(Object.assign(alert, { lastFiring: { ...firing, plans: [] } }));
    }
  }

  private async resumeWaiting(endWaits: boolean): Promise<void> {
    if (!this.inhibitions.isAnyWaiting()) return;
    const silencer = await this.readSilences();
    await this.commit(this.inhibitions.admit([], endWaits).flatMap((walk) => this.advance(walk, silencer)));
  }

  private async onOutcome(outcome: Outcome | ProgressReport): Promise<void> {
    if (outcome.kind === 'progress') return this.pending.noteProgress(outcome.id, outcome.host);
    const { id, host, ...answer } = outcome;
    this.terminalSender.onOutcome(outcome);
    const silencer = await this.readSilences();
    const walk = this.pending.take(id, host);
    if (walk) return this.commit(this.advance(walk, silencer, answer));
    const late = this.pending.takeOverdue(id, host);
    if (!late || !isAttempt(answer.result)) return;
    const text = `a repair of ${late.instance} by ${late.rule} was reported as expired, but the host now says ${answer.result}: ${answer.detail}`;
    await this.onTrouble({ host, topic: `late ${id}`, text });
  }

  private async onOverdue(command: RepairCommand): Promise<void> {
    const silencer = await this.readSilences();
    const walk = this.pending.take(command.id, command.host);
    if (!walk) return;
    this.pending.giveUp(command);
    await this.commit(this.advance(walk, silencer, { result: 'expired', detail: 'the host gave no answer in time' }));
  }

  onTrouble(trouble: Trouble | EventReport): Promise<void> {
    if ('event' in trouble) this.fleetEvents?.receive(trouble.host, trouble.event);
    else this.troubles.report(trouble);
    return this.commit();
  }

  private advance(walk: Walk, silencer: Silencer, answer?: RepairResult): RepairCommand[] {
    const command = this.walker.advance(walk, silencer, answer);
    return command && this.pending.add(walk, command) ? [command] : [];
  }

  private knownRule(plan: Plan): Rule | undefined {
    const loaded = [this.rules.get(plan.rule), this.formerRules.get(plan.rule)];
    return loaded.find((known) => known?.fingerprint === plan.fingerprint) ?? this.otherRules?.find(plan);
  }

  private ruleFor(plan: Plan, walk: Walk): Rule | undefined {
    const rule = this.knownRule(plan);
    const id = plan.rule;
    const { heading, firing } = walk;
    if (rule) return rule;
    this.otherRules?.park(walk, plan);
    const what = describeInstance(heading.collector, firing.instance, firing.values.name);
    const fate = this.otherRules ? 'it waits until the notifier is reloaded' : 'no more of it was carried out';
    const text = `the rule ${id} fired for ${what}, but the notifier's rules differ, so ${fate}`;
    this.troubles.report({ host: heading.host, topic: `rules differ ${id}`, text });
    return undefined;
  }

  private takeUpRules(): void {
    const { program } = this;
    storeRules(this.options.ledger, program);
    this.ruleList = [...this.rules.values()];
    this.alerts.takeUpRules(this.rules);
    this.otherRules?.remember(this.rules.values());
    this.periods = new Map(collectorsOf(program).map((collector) => [collector, needsOf(program, collector).every]));
    // No snapshot will come to close the alerts of a collector that the rules no longer use.
    for (const alert of this.alerts.closeWhere(({ collector }) => !this.periods.has(collector)))
      this.notices.allClear(alert, this.options.clock.now(), RULE_GONE);
  }

  private async readSilences(): Promise<Silencer> {
    const { clock, host } = this.options;
    try {
      this.silences = await this.silencedRules.read(() => this.ruleList);
    } catch (error) {
      this.troubles.report({
        host,
        topic: 'silences',
        text: `cannot read the silences, so the last known ones hold: ${errorText(error)}`,
      });
    }
    return silencerOf(this.silences, clock.now(), this.clockOffsets.offsetOf);
  }

  /** Stores the ledger, and only then sends messages and commands, so a crash cannot forget one that went out. */
  private async commit(commands: RepairCommand[] = []): Promise<void> {
    const { bus, ledger, audit, onRecords } = this.options;
    const records = this.records.splice(0);
    if (records.length > 0) audit?.(records);
    await ledger.commit();
    if (records.length > 0) onRecords(records);
    this.outbox.dispatch();
    for (const command of commands) this.tasks.start(bus.publish('commands', command));
  }
}
