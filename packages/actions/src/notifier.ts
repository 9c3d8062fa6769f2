import type { Bus, Subscription } from '@sysranger/bus';
import type { Program } from '@sysranger/grammar';
import type { EventReport, Outcome, ProgressReport, Snapshot, Trouble } from '@sysranger/protocol';
import { within } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';
import { Decider, type DeciderOptions } from './decide/decider.ts';
import type { CountMoment } from './decide/fleet/counts.ts';
import { TerminalSender } from './deliver/channels/terminal.ts';
import { Deliverer, type DelivererOptions } from './deliver/deliverer.ts';
import { Committer, type RecordListeners } from './history/committer.ts';
import { FleetEvents } from './history/fleet-events.ts';
import type { HistoryRecord } from './history/records.ts';
import type { LastHeard } from './model/host-watch.ts';

export interface NotifierOptions
  extends Omit<DeciderOptions, 'committer' | 'sink'>,
    Pick<DelivererOptions, 'send'>,
    RecordListeners {
  bus: Bus;
  ledger: Ledger;
  onRecords(records: HistoryRecord[]): void;
}

/** The service that carries out plans. It joins a `Decider` and a `Deliverer` on one ledger, and feeds them from the bus. */
export class Notifier {
  private readonly decider: Decider;
  private readonly deliverer: Deliverer;
  /** A rehearsal has none, since it only pretends to send. */
  private readonly terminals?: TerminalSender;
  /** Only in the fleet's active notifier, which is the one that writes its history. */
  private readonly fleetEvents?: FleetEvents;
  private subscriptions: Subscription[] = [];

  constructor(
    program: Program,
    private readonly options: NotifierOptions,
  ) {
    const { bus, clock, ledger } = options;
    const committer = new Committer(ledger, options);
    if (!options.rehearsal) this.terminals = new TerminalSender(bus, clock);
    if (options.isBusDown && options.audit)
      this.fleetEvents = new FleetEvents(ledger, (event) => committer.record(event));
    this.deliverer = new Deliverer(program, { ...options, committer, terminals: this.terminals });
    this.decider = new Decider(program, { ...options, committer, sink: this.deliverer });
  }

  /** Subscribes to the bus, and resumes the messages and repairs that an earlier process left unfinished. */
  async start(): Promise<void> {
    const { bus, host, clock } = this.options;
    this.fleetEvents?.takeOver(host, clock.now());
    this.subscriptions = [
      bus.subscribe('verdicts', (verdict) => this.decider.onVerdict(verdict)),
      bus.subscribe('outcomes', (outcome) => this.onOutcome(outcome)),
      bus.subscribe('troubles', (trouble) => this.onTrouble(trouble)),
    ];
    await this.decider.start();
  }

  async reload(program: Program): Promise<void> {
    this.deliverer.setProgram(program);
    const reloaded = this.decider.reload(program);
    // By now the outbox has the all-clears that the new rules cause, so they can join the digests that this sends.
    this.deliverer.wake();
    await reloaded;
  }

  /** Closes the alerts of a host that has left the fleet. */
  retire(host: string): Promise<void> {
    return this.decider.retire(host);
  }

  /** Makes a host known before any verdict on it has come. */
  introduce(host: LastHeard): void {
    this.decider.introduce(host);
  }

  /** The snapshots of the `fleet` collector, for the caller to publish. */
  count(moment: CountMoment): Promise<Snapshot[]> {
    return this.decider.count(moment);
  }

  onTrouble(trouble: Trouble | EventReport): Promise<void> {
    if ('event' in trouble) this.fleetEvents?.receive(trouble.host, trouble.event);
    else this.deliverer.reportTrouble(trouble);
    return this.deliverer.commit();
  }

  /** For when no more snapshots will come: the rules with `unless` go on with what is known. */
  stopWaitingForCauses(): Promise<void> {
    return this.decider.stopWaitingForCauses();
  }

  /** Resolves once no plan is waiting for a repair. */
  async idle(): Promise<void> {
    await this.decider.idle();
  }

  /** Sends all that the rate limit allows, without waiting for digests. Returns how many destinations failed. */
  flush(): Promise<number> {
    return this.deliverer.flush();
  }

  /** Waits up to `timeout` milliseconds for the messages being sent, so that they need not be sent again. */
  async stop(timeout: number = 0): Promise<void> {
    this.decider.stop();
    this.deliverer.stop();
    if (timeout > 0) await within(this.options.clock, timeout, this.deliverer.idle());
    await Promise.all(this.subscriptions.map((subscription) => subscription.close()));
    this.fleetEvents?.handOver(this.options.host);
    await this.deliverer.commit();
  }

  /** An outcome answers either a repair or a message for a user's terminals. Each ignores the ids of the other. */
  private onOutcome(outcome: Outcome | ProgressReport): Promise<void> {
    if (outcome.kind !== 'progress') this.terminals?.onOutcome(outcome);
    return this.decider.onOutcome(outcome);
  }
}
