import { fileURLToPath } from 'node:url';
import {
  type Candidate,
  type Destination,
  type HistoryRecord,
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
import { type Snapshot, splitSnapshot } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { type Clock, within } from '@sysranger/runtime';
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

  constructor(
    program: Program,
    private readonly options: PipelineOptions,
  ) {
    const { host, clock, log, state, troubles, workers, watcher, send, audit, onRecords } = options;
    const { bus } = this;
    const recentSnapshots = new RecentSnapshots();
    this.evaluator = new Evaluator(program, {
      bus,
      memory: state.memory,
      workers,
      watcher,
      onVerdict: options.onVerdict,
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
      rehearsal: !send,
      send: send ?? (async (message, destination) => options.onPretendedMessage?.(message, destination)),
    });
  }

  async start(): Promise<void> {
    await this.notifier.start();
    this.options.troubles.connect(this.bus);
  }

  /** Gives the repairer a snapshot's processes, without evaluating the rules on them. */
  noteProcesses(snapshot: Snapshot, processes: readonly Candidate[]): void {
    this.repairer.noteSnapshot(snapshot, processes);
  }

  /** Resolves once the snapshot has been evaluated and its notices are stored. Its repairs may still be running. */
  async feed(snapshot: Snapshot, processes?: readonly Candidate[], began?: number): Promise<void> {
    this.repairer.noteSnapshot(snapshot, processes, began);
    if (this.options.workers === 0) return this.evaluator.take(snapshot);
    for (const batch of splitSnapshot(snapshot, Infinity)) await this.bus.publish('observations', batch);
  }

  throttles(): ThrottleView[] {
    return this.repairer.throttles();
  }

  /** The repairer and the notifier reload first, so that they have the new rules before any verdict made from them. */
  async reload(program: Program): Promise<void> {
    await Promise.all([this.repairer.reload(program), this.notifier.reload(program), this.evaluator.reload(program)]);
  }

  /** Resolves once every repair is over, and all that follows from them is in the outbox. */
  async idle(): Promise<void> {
    await this.notifier.idle();
    await this.repairer.idle();
  }

  /**
   * Waits for repairs and then for messages, each for at most its timeout in milliseconds. What is left stays in the
   * state for the next start. Returns whether every message that the rate limit allows was sent.
   */
  async stop(timeouts: { repairs: number; messages: number }): Promise<boolean> {
    const { clock, troubles } = this.options;
    await this.evaluator.stop();
    await this.notifier.stopWaitingForCauses();
    await within(clock, timeouts.repairs, this.idle());
    await troubles.idle();
    const failed = await within(clock, timeouts.messages, this.notifier.flush());
    await troubles.disconnect();
    await Promise.all([this.repairer.stop(), this.notifier.stop()]);
    return failed === 0;
  }
}
