import { type Candidate, type HistoryRecord, PretendMachine, type ProcessLookup } from '@sysranger/actions';
import { TroubleReporter } from '@sysranger/bus';
import { withMissingDaemons } from '@sysranger/collectors';
import type { TaskResult, Trace } from '@sysranger/evaluator';
import type { Needs } from '@sysranger/grammar';
import { lacksTop, missingInstances, needsOf, type Program, withTop } from '@sysranger/grammar';
import {
  collectorsWhere,
  descriptionOf,
  type Instance,
  instanceKey,
  kindOf,
  listsProcesses,
  type Recorded,
  replayTimeOf,
  type Snapshot,
} from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { KeyedQueue, ManualClock } from '@sysranger/runtime';
import { Pipeline, type PipelineOptions } from './pipeline.ts';
import { emptyState, type State } from './state.ts';

export interface RehearsalOptions {
  log: Log;
  workers?: number;
  /** A dry run starts from the live state, at the present time, and can look up a repair's target. */
  live?: { host: string; state: State; troubles: TroubleReporter; now: number; find: ProcessLookup['find'] };
  /** The kinds of repair that are taken to fail. */
  failing?: readonly string[];
  /** Which instances to explain. */
  traced?(snapshot: Snapshot, instance: Instance): boolean;
  exemptions?: boolean;
  onVerdict?: PipelineOptions['onVerdict'];
  onPretendedMessage?: PipelineOptions['onPretendedMessage'];
  /** Gets the step of each snapshot of the `fleet` collector. Its records are in the next step, or `end`, as well. */
  onCount?(step: ReplayStep): void;
}

/** What one snapshot led to, including what timers did since the previous snapshot, such as sending a digest. */
export interface ReplayStep {
  snapshot: Snapshot;
  records: HistoryRecord[];
  traces: Trace[];
  exempted: TaskResult['exempted'];
}

/** Derives `zombie` from `state`. A recording has only the state, and a dry run must agree with a replay. */
function asCandidate(instance: Instance): Candidate {
  const zombie = instance.state === 'Z';
  return (zombie === Boolean(instance.zombie) ? instance : { ...instance, zombie }) as Candidate;
}

/**
 * The real pipeline on the snapshots' own clock, with repairs and messages only pretended. It finishes with each
 * snapshot before it takes the next. Dry runs, replays, tests and explanations all use it, so they agree.
 */
export class Rehearsal {
  private readonly clock: ManualClock;
  private readonly pipeline: Pipeline;
  private readonly queue = new KeyedQueue();
  private readonly records: HistoryRecord[] = [];
  private readonly results: TaskResult[][] = [];
  private readonly started: Promise<void>;
  program: Program;
  private readonly needs = new Map<string, Needs>();
  /** By host: its latest processes, if some rule needs `top`. */
  private readonly processes = new Map<string, Instance[]>();
  private current = { traced: [] as string[], monitor: [] as number[] };

  constructor(
    program: Program,
    private readonly options: RehearsalOptions,
  ) {
    const { log, workers, live, failing, exemptions } = options;
    const clock = new ManualClock(live?.now);
    const {
      host = 'replay',
      state = emptyState(),
      troubles = new TroubleReporter(host, clock, log),
      find,
    } = live ?? {};
    const isMonitorOrAncestor = async (pid: number): Promise<boolean> => this.current.monitor.includes(pid);
    this.clock = clock;
    this.program = program;
    this.pipeline = new Pipeline(program, {
      host,
      clock,
      log,
      workers,
      state,
      troubles,
      onVerdict: options.onVerdict,
      onPretendedMessage: options.onPretendedMessage,
      machine: (recentSnapshots) => new PretendMachine(recentSnapshots, { isMonitorOrAncestor, find }, failing),
      watcher: {
        watch: () => ({ traced: this.current.traced, exemptions }),
        onResults: (_, results) => this.results.push(results),
      },
      onRecords: (records) => {
        for (const record of records) this.records.push(record);
      },
    });
    this.started = this.pipeline.start();
  }

  play(recorded: Recorded): Promise<ReplayStep> {
    return this.inTurn(async () => {
      const snapshot = this.addTop(this.addMissing(recorded.snapshot));
      const processes = listsProcesses(snapshot.collector) ? snapshot.instances.map(asCandidate) : undefined;
      for (const due of this.pipeline.countTimes.before(replayTimeOf(recorded))) {
        await this.clock.advanceTo(due);
        await this.count(false);
      }
      await this.clock.advanceTo(replayTimeOf(recorded));
      const step = await this.follow(snapshot, recorded.monitor, async () => {
        if (recorded.context) this.pipeline.noteProcesses(snapshot, processes ?? []);
        else await this.pipeline.feed(snapshot, processes);
      });
      return { ...step, records: this.records.splice(0) };
    });
  }

  /** Makes a host known before its first snapshot is played. */
  introduce(recorded: Recorded): void {
    this.pipeline.introduce(recorded.snapshot, replayTimeOf(recorded));
  }

  reload(program: Program): Promise<void> {
    return this.inTurn(() => {
      this.program = program;
      this.needs.clear();
      return this.pipeline.reload(program);
    });
  }

  /** Stops the pipeline, flushes the digests that are waiting, and returns the records that this adds. */
  end(): Promise<HistoryRecord[]> {
    return this.inTurn(async () => {
      await this.count(true);
      await this.pipeline.endWaits();
      await this.pipeline.stop({ repairs: 0, messages: 0 });
      return this.records.splice(0);
    });
  }

  private async count(isLast: boolean): Promise<void> {
    for (const snapshot of await this.pipeline.count(isLast)) {
      const first = this.records.length;
      const step = await this.follow(snapshot, [], () => this.pipeline.evaluate(snapshot));
      this.options.onCount?.({ ...step, records: this.records.slice(first) });
    }
  }

  /** Waits for all that `feed` leads to. */
  private async follow(
    snapshot: Snapshot,
    monitor: number[] = [],
    feed: () => Promise<void>,
  ): Promise<Omit<ReplayStep, 'records'>> {
    const { traced: isTraced } = this.options;
    const traced = isTraced ? snapshot.instances.filter((instance) => isTraced(snapshot, instance)) : [];
    this.current = { traced: traced.map((instance) => instanceKey(snapshot, instance)), monitor };
    await feed();
    await this.pipeline.idle();
    await new Promise(setImmediate); // Messages that are due now go before the clock moves on.
    const results = this.results.splice(0).flat();
    return {
      snapshot,
      traces: results.flatMap(({ traces }) => traces),
      exempted: results.flatMap(({ exempted }) => exempted),
    };
  }

  private inTurn<T>(job: () => Promise<T>): Promise<T> {
    return this.queue.run('', () => this.started.then(job));
  }

  /** Adds the absent daemons, mounts and files that the current rules name. The recording may have been made under other rules. */
  private addMissing(snapshot: Snapshot): Snapshot {
    const { collector, instances } = snapshot;
    const { addsMissing, groupsProcessesBy, reportsMissing } = descriptionOf(collector);
    if (reportsMissing && !snapshot.facts.cut) {
      const missing = missingInstances(kindOf(collector), this.needsOf(collector).missing, instances);
      return missing.length > 0 ? { ...snapshot, instances: [...instances, ...missing] } : snapshot;
    }
    if (!addsMissing || !groupsProcessesBy) return snapshot;
    const complete = instances.every(({ number }) => number != null);
    return { ...snapshot, instances: withMissingDaemons(instances, this.needsOf(collector), complete) };
  }

  /** Finds the busiest processes of a user, daemon or host in the last scan, if the snapshot does not have them. */
  private addTop(snapshot: Snapshot): Snapshot {
    const { host, collector, instances } = snapshot;
    const listsTop = (one: string): boolean => this.needsOf(one).top.length > 0;
    if (listsProcesses(collector) && collectorsWhere(({ topOf }) => topOf).some(listsTop))
      this.processes.set(host, instances);
    const processes = this.processes.get(host);
    const needs = this.needsOf(collector);
    return processes && lacksTop(snapshot, needs)
      ? { ...snapshot, instances: withTop(snapshot, needs, processes) }
      : snapshot;
  }

  private needsOf(collector: string): Needs {
    const needs = this.needs.get(collector) ?? needsOf(this.program, collector);
    this.needs.set(collector, needs);
    return needs;
  }
}
