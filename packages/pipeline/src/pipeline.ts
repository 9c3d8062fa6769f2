import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import {
  type Candidate,
  type Destination,
  type HistoryRecord,
  LocalWatch,
  type Machine,
  Notifier,
  type NotifierOptions,
  type OutgoingMessage,
  RecentSnapshots,
  Repairer,
} from '@sysranger/actions';
import { LocalBus, type TroubleReporter } from '@sysranger/bus';
import { compileProtect, compileRecheck, Evaluator, type EvaluatorOptions } from '@sysranger/evaluator';
import type { Program } from '@sysranger/grammar';
import type { ThrottleView } from '@sysranger/protocol';
import { errorText, type Heading, type Snapshot, splitSnapshot } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { type Cancel, type Clock, Tasks, within } from '@sysranger/runtime';
import { CountTimes } from './count-times.ts';
import type { State } from './state.ts';

/** The build puts it beside this file. */
export const WORKER_FILE = fileURLToPath(new URL('worker.js', import.meta.url));

export interface PipelineOptions {
  host: string;
  clock: Clock;
  log: Log;
  state: State;
  troubles: TroubleReporter;
  workers?: number;
  watcher?: EvaluatorOptions['watcher'];
  onVerdict?: EvaluatorOptions['onVerdict'];
  onThrottles?(): void;
  machine(recentSnapshots: RecentSnapshots): Machine;
  /** Without `send`, the pipeline is a rehearsal: no message is sent, and no repair is recorded as `done`. */
  send?: NotifierOptions['send'];
  /** In a rehearsal: gets each message that would have been sent. */
  onPretendedMessage?(message: OutgoingMessage, destination: Destination): void;
  audit?: NotifierOptions['audit'];
  onRecords(records: HistoryRecord[]): void;
}

/** The evaluator, the notifier and the repairer, joined by the in-process bus. */
export class Pipeline {
  private readonly bus = new LocalBus();
  private readonly evaluator: Evaluator;
  private readonly notifier: Notifier;
  private readonly repairer: Repairer;
  private readonly watch: LocalWatch;
  readonly countTimes: CountTimes;
  private readonly counting: Tasks;
  private cancelCount?: Cancel;
  private hasUncounted = false;
  /** Stands for the boot in a count's facts, since its uptime is this process's. */
  private readonly run = randomUUID();

  constructor(
    program: Program,
    private readonly options: PipelineOptions,
  ) {
    const { host, clock, log, state, troubles, workers, watcher, send, audit, onRecords } = options;
    const { bus } = this;
    const recentSnapshots = new RecentSnapshots();
    this.watch = new LocalWatch(clock);
    this.countTimes = new CountTimes(program);
    this.counting = new Tasks((error) => troubles.reportTrouble('counts', `a count failed: ${errorText(error)}`));
    this.evaluator = new Evaluator(program, {
      bus,
      memory: state.memory,
      workers,
      watcher,
      onVerdict: options.onVerdict,
      heardAt: send ? undefined : () => clock.now(),
      workerFile: WORKER_FILE,
      log,
    });
    this.repairer = new Repairer(program, {
      bus,
      clock,
      recentSnapshots,
      compileProtect,
      compileRecheck,
      ledger: state.repairs,
      onThrottles: options.onThrottles,
      resets: state.resets,
      reportTrouble: troubles.reportTrouble,
      machine: options.machine(recentSnapshots),
    });
    this.notifier = new Notifier(program, {
      host,
      bus,
      clock,
      audit,
      onRecords,
      log,
      ledger: state.notices,
      silences: state.silences,
      resets: state.resets,
      watch: this.watch,
      rehearsal: !send,
      send: send ?? (async (message, destination) => options.onPretendedMessage?.(message, destination)),
    });
  }

  async start(): Promise<void> {
    await this.notifier.start();
    this.options.troubles.connect(this.bus);
    this.keepCounting();
  }

  /** Makes a host known before its first snapshot, so that percentages are right from the start of a replay. */
  introduce({ host, at, facts }: Heading, heardAt: number): void {
    this.notifier.introduce({ host, at, facts, heardAt });
  }

  /** The snapshots of the `fleet` collector as of now, for `evaluate`. With `isLast`, there are none if nothing is new. */
  count(isLast: boolean = false): Promise<Snapshot[]> {
    const { clock, send } = this.options;
    const { period } = this.countTimes;
    if (period === undefined || (isLast && !this.hasUncounted)) return Promise.resolve([]);
    this.hasUncounted = false;
    const time = clock.elapsed();
    // A real host may be stopped before a collector has reported, which is no reason to count it as unknown.
    if (!send) return this.notifier.count({ at: clock.now(), every: period / 1000, time, isLast });
    const facts = { boot: this.run, uptime: time / 1000 };
    return this.notifier.count({ at: clock.now(), every: isLast ? null : period / 1000, time, clock: facts });
  }

  /** Gives the repairer a snapshot's processes, without evaluating the rules on them. */
  noteProcesses(snapshot: Snapshot, processes: readonly Candidate[]): void {
    this.repairer.noteSnapshot(snapshot, processes);
  }

  /** Resolves once the snapshot has been evaluated and its notices are stored. Its repairs may still be running. */
  async feed(snapshot: Snapshot, processes?: readonly Candidate[], began?: number): Promise<void> {
    this.watch.note(snapshot);
    this.repairer.noteSnapshot(snapshot, processes, began);
    this.hasUncounted = true;
    return this.evaluate(snapshot);
  }

  async evaluate(snapshot: Snapshot): Promise<void> {
    if (this.options.workers === 0) return this.evaluator.take(snapshot);
    for (const batch of splitSnapshot(snapshot, Infinity)) await this.bus.publish('observations', batch);
  }

  throttles(): ThrottleView[] {
    return this.repairer.throttles();
  }

  /** The repairer and the notifier reload first, so that they have the new rules before any verdict made from them. */
  async reload(program: Program): Promise<void> {
    await Promise.all([this.repairer.reload(program), this.notifier.reload(program), this.evaluator.reload(program)]);
    this.countTimes.reload(program);
    this.keepCounting();
  }

  /** Resolves once every repair is over, and all that follows from them is in the outbox. */
  async idle(): Promise<void> {
    await this.notifier.idle();
    await this.repairer.idle();
  }

  /** For when no more snapshots will come: the rules with `unless` go on with what is known. */
  async endWaits(): Promise<void> {
    await this.notifier.stopWaitingForCauses();
    await this.idle();
  }

  /**
   * Waits for repairs and then for messages, each for at most its timeout in milliseconds. What is left stays in the
   * state for the next start. Returns whether every message that the rate limit allows was sent.
   */
  async stop(timeouts: { repairs: number; messages: number }): Promise<boolean> {
    const { clock, troubles } = this.options;
    this.cancelCount?.();
    this.cancelCount = undefined;
    if (this.options.send) this.counting.start(this.countAndEvaluate(true));
    await this.counting.idle();
    await this.evaluator.stop();
    await this.notifier.stopWaitingForCauses();
    await within(clock, timeouts.repairs, this.idle());
    await troubles.idle();
    const failed = await within(clock, timeouts.messages, this.notifier.flush());
    await troubles.disconnect();
    await Promise.all([this.repairer.stop(), this.notifier.stop()]);
    return failed === 0;
  }

  /** A rehearsal makes its counts itself, between its snapshots. */
  private keepCounting(): void {
    const { period } = this.countTimes;
    this.cancelCount?.();
    if (period === undefined || !this.options.send) return;
    this.cancelCount = this.options.clock.after(period, () => {
      this.counting.start(this.countAndEvaluate(false));
      this.keepCounting();
    });
  }

  private async countAndEvaluate(isLast: boolean): Promise<void> {
    for (const snapshot of await this.count(isLast)) await this.evaluate(snapshot);
  }
}
