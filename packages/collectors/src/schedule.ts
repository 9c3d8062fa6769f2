import {
  collectorsOf,
  countsHosts,
  formatDuration,
  type HostFacts,
  KEPT_PROCESS_FIELDS,
  keptCollectors,
  type Needs,
  needsOf,
  needsWithKeep,
  type Program,
  processFieldsOf,
  programFor,
  type Settings,
} from '@sysranger/grammar';
import {
  COLLECTOR_FAILS,
  type CollectorName,
  descriptionOf,
  errorText,
  type Facts,
  hasProcesses,
  listsProcesses,
  PAST_NOT_KEPT,
  shorten,
} from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { type Cancel, type Clock, Stopwatch, Tasks, within } from '@sysranger/runtime';
import type { Observation, Observe, Observer } from './observer.ts';
import { watchUrgent } from './urgent.ts';

/**
 * A collector that takes longer is reported, and its snapshot is dropped as stale if it ever comes. One that is as old
 * only because the monitor was stalled is dropped too, but is no fault of the collector's.
 */
export const COLLECT_DEADLINE_MS = 60_000;
const NOT_FINISHED = `it has not finished after ${formatDuration(COLLECT_DEADLINE_MS / 1000)}`;

export interface ScheduleOptions {
  observer: Pick<Observer, 'beginCycle'> & Partial<Pick<Observer, 'prepare' | 'urgentFact' | 'hostFacts'>>;
  clock: Clock;
  reportTrouble: ReportTrouble;
  endTrouble?(topic: string): void;
  /** Resolves once the snapshot is safely on its way. */
  deliver(observation: Observation): Promise<void>;
  /** Seconds between snapshots, in place of what the rules say. */
  every?: number;
  /**
   * Collectors to run even if no rule uses them: `host`, so that a fleet knows this host, and those for the console.
   */
  extra?: CollectorName[];
  /** Told of each run of a collector, once its snapshot has been delivered. */
  onCycle?(cycle: Cycle): void;
  /** Without this, `keep` in the rules has no effect. */
  keeper?: Keeper;
}

export interface Keeper {
  /** Gets every observation while the rules have `keep`, those that are not delivered too. */
  keep(observation: Observation, limits: NonNullable<Settings['keep']>): void;
  /** A collector that runs only for `keep` has failed. */
  onFailure(collector: CollectorName, text: string): void;
}

export interface Cycle {
  collector: CollectorName;
  /** `took` and `every` are in seconds. */
  took: number;
  every: number | null;
  failed: boolean;
  /** The facts of its snapshot, if there was one. */
  facts?: Facts;
}

interface ScheduledCollector {
  collector: CollectorName;
  needs: Needs;
  /** `period` and `due` are whole milliseconds, so that periods such as 10 s and 30 s share cycles exactly. */
  period: number;
  due: number;
  keep?: Settings['keep'];
  /** It runs only for `keep`. No rule sees its snapshots, and its failure is no trouble. */
  isOnlyKept: boolean;
}

const hasCoverage = ({ rulesets }: Program): boolean => rulesets.some(({ covers }) => covers);

/** Runs each collector that the rules use for this host, at its own pace. One that fails or hangs stalls only itself. */
export class Schedule {
  /** The shortest period of any collector, in seconds; null if no further snapshot is expected. */
  pace: number | null;
  private readonly troubles = new Map<CollectorName, string>();
  private readonly lastTook = new Map<CollectorName, number>();
  private readonly busy = new Set<CollectorName>();
  /** The collectors whose last snapshot was dropped because the monitor had stalled. */
  private readonly stalled = new Set<CollectorName>();
  private readonly tasks: Tasks;
  private cancel?: Cancel;
  private stopWatching?: Cancel;
  private stopped = false;
  /** The whole of the rules, and the part that covers this host. That is unknown until its options have been read. */
  private rules?: { all: Program; own?: Program };

  constructor(private readonly options: ScheduleOptions) {
    this.pace = options.every ?? null;
    this.tasks = new Tasks((error) => options.reportTrouble('schedule', errorText(error)));
  }

  /** The collectors that failed when they were last run, and why. */
  get failing(): Facts['failing'] {
    return this.troubles.size > 0 ? Object.fromEntries(this.troubles) : null;
  }

  /** One cycle of every collector. Returns whether all of them succeeded. */
  async once(all: Program): Promise<boolean> {
    this.options.observer.prepare?.(all);
    const program = hasCoverage(all) ? this.ownPart(all, await this.hostFacts(all)) : all;
    const observe = this.options.observer.beginCycle(program.settings, this.scannedFields(program));
    const results = this.scheduleOf(program).map((entry) => this.run(entry, observe, this.options.every ?? null));
    return (await Promise.all(results)).every(Boolean);
  }

  /** Starts a cycle now, and goes on until stopped. A second call replaces the rules. */
  start(all: Program): void {
    const rules = { all };
    this.rules = rules;
    this.options.observer.prepare?.(all);
    this.cancel?.();
    this.stopWatching?.();
    const beginIfCurrent = (host: HostFacts): void => {
      if (this.rules === rules) this.followCoverage(host);
    };
    if (hasCoverage(all)) this.tasks.start(this.hostFacts(all).then(beginIfCurrent));
    else this.begin(all);
  }

  /** Snapshots that are still being taken are dropped. */
  stop(): void {
    this.stopped = true;
    this.stopWatching?.();
    this.cancel?.();
  }

  private async hostFacts({ settings }: Program): Promise<HostFacts> {
    return (await this.options.observer.hostFacts?.(settings)) ?? { host: '', facts: {} };
  }

  /** While the host's options cannot be read, the rulesets that covered it go on, and no other begins. */
  private ownPart(all: Program, host: HostFacts, before?: Program): Program {
    return programFor(all, host, (ruleset) => {
      const text = `the options of this host cannot be read, so it is unknown whether the ruleset ${ruleset.name} covers it`;
      this.options.reportTrouble('coverage', text);
      return before?.rulesets.includes(ruleset) ?? false;
    });
  }

  /** Begins anew if other rulesets now cover the host, as after an edit of its options file. */
  private followCoverage(host: HostFacts): void {
    if (!this.rules || this.stopped || !hasCoverage(this.rules.all)) return;
    const { all, own: before } = this.rules;
    const own = this.ownPart(all, host, before);
    const namesOf = (program?: Program): unknown => program?.rulesets.map(({ name }) => name).join();
    if (namesOf(own) === namesOf(before)) return;
    this.rules.own = own;
    this.begin(own, own.rulesets.length < all.rulesets.length);
  }

  /** With `watchesOptions`, host snapshots are taken too, so that a change of the options is seen even if nothing else is. */
  private begin(program: Program, watchesOptions: boolean = false): void {
    const { clock, observer } = this.options;
    const scheduled = this.scheduleOf(program, watchesOptions);
    for (const name of this.troubles.keys()) {
      if (scheduled.some(({ collector, isOnlyKept }) => collector === name && !isOnlyKept)) continue;
      this.troubles.delete(name);
      this.options.endTrouble?.(COLLECTOR_FAILS.topicFor(name));
    }
    if (this.options.keeper && !program.settings.keep) this.options.endTrouble?.(PAST_NOT_KEPT);
    this.pace = Math.min(...scheduled.map(({ period, isOnlyKept }) => (isOnlyKept ? Infinity : period))) / 1000;
    const fields = this.scannedFields(program);
    const origin = clock.elapsed();
    const tick = (): void => {
      const now = clock.elapsed() - origin;
      const observe = observer.beginCycle(program.settings, fields);
      for (const entry of scheduled.filter(({ due }) => due <= now)) {
        // Cycles that were missed, as when the host slept, are skipped and not made up.
        entry.due = (Math.floor(now / entry.period) + 1) * entry.period;
        this.take(entry, observe);
      }
      this.cancel = clock.after(Math.min(...scheduled.map(({ due }) => due)) - now, tick);
    };
    const urgent = scheduled
      .filter(({ needs }) => needs.urgent.tests.length > 0)
      .map((entry) => ({
        urgent: entry.needs.urgent,
        take: () => this.take(entry, observer.beginCycle(program.settings, fields)),
      }));
    this.cancel?.();
    this.stopWatching?.();
    this.stopWatching = watchUrgent(urgent, clock, (name) => observer.urgentFact?.(name) ?? null);
    tick();
  }

  /** Starts a snapshot, unless the collector is still busy with the last one. */
  private take(entry: ScheduledCollector, observe: Observe): boolean {
    const isFree = !this.busy.has(entry.collector);
    if (isFree) this.tasks.start(this.run(entry, observe, entry.period / 1000));
    return isFree;
  }

  private scheduleOf(program: Program, watchesOptions: boolean = false): ScheduledCollector[] {
    const rulesets = program.rulesets.filter((ruleset) => !countsHosts(ruleset));
    const wanted = new Set([...collectorsOf({ ...program, rulesets }), ...(this.options.extra ?? [])]);
    if (watchesOptions || wanted.size === 0) wanted.add('host');
    const keep = this.options.keeper && program.settings.keep;
    const all = new Set([...wanted, ...(keep ? keptCollectors(program) : [])]);
    // The process collector goes first. A recording can then usually reuse its snapshot as the scan behind the daemons
    // and users, instead of storing that scan twice.
    const inOrder = [...all].sort((a, b) => Number(listsProcesses(b)) - Number(listsProcesses(a)));
    // CPU use is measured from one scan to the next, so more scans for `keep` would change what the rules see.
    const scanPeriods = [...wanted].filter(hasProcesses).map((collector) => needsOf(program, collector).every);
    return inOrder.map((collector) => {
      const needs = keep ? needsWithKeep(program, collector) : needsOf(program, collector);
      const isOnlyKept = !wanted.has(collector);
      if (isOnlyKept && hasProcesses(collector) && scanPeriods.length > 0) needs.every = Math.min(...scanPeriods);
      const period = Math.round((this.options.every ?? needs.every) * 1000);
      return { collector, needs, period, due: 0, keep, isOnlyKept };
    });
  }

  private scannedFields(program: Program): Set<string> {
    const isKept = this.options.keeper && program.settings.keep;
    return new Set([...processFieldsOf(program), ...(isKept ? KEPT_PROCESS_FIELDS : [])]);
  }

  private async runOnlyToKeep(
    { collector, needs, keep }: ScheduledCollector,
    observe: Observe,
    every: number | null,
  ): Promise<void> {
    const { clock, keeper } = this.options;
    this.busy.add(collector);
    const observing = observe(collector, needs, every).finally(() => this.busy.delete(collector));
    try {
      const observation = await within(clock, COLLECT_DEADLINE_MS, observing);
      if (!observation) throw new Error(NOT_FINISHED);
      if (keep && !this.stopped) keeper?.keep(observation, keep);
    } catch (error) {
      keeper?.onFailure(collector, errorText(error));
    }
  }

  /** One pause is worth no notice. But a monitor that is always so slow watches nothing, and must say so. */
  private isStale(collector: CollectorName, took: number): boolean {
    if (took <= COLLECT_DEADLINE_MS) {
      this.stalled.delete(collector);
      return false;
    }
    const text = `the monitor gets so little processor time that its ${collector} snapshots are too old to use`;
    if (this.stalled.has(collector)) this.options.reportTrouble(COLLECTOR_FAILS.topicFor(collector), text);
    this.stalled.add(collector);
    return true;
  }

  private async run(entry: ScheduledCollector, observe: Observe, every: number | null): Promise<boolean> {
    if (entry.isOnlyKept) return this.runOnlyToKeep(entry, observe, every).then(() => true);
    const { collector, needs, keep } = entry;
    const { clock, reportTrouble, deliver, onCycle } = this.options;
    const began = clock.elapsed();
    const finish = (troubles: string[], facts?: Facts): boolean => {
      if (troubles[0]) this.troubles.set(collector, shorten(troubles[0], 300));
      else this.troubles.delete(collector);
      if (!troubles[0]) this.options.endTrouble?.(COLLECTOR_FAILS.topicFor(collector));
      onCycle?.({ collector, every, facts, took: (clock.elapsed() - began) / 1000, failed: troubles.length > 0 });
      return troubles.length === 0;
    };
    const report = (trouble: string): void =>
      reportTrouble(COLLECTOR_FAILS.topicFor(collector), `the ${collector} collector failed: ${trouble}`);
    this.busy.add(collector);
    const stopwatch = new Stopwatch(clock);
    const running = (): number => stopwatch.read().elapsed - stopwatch.read().stalled;
    const observing = observe(collector, needs, every);
    try {
      const observation = await within(clock, COLLECT_DEADLINE_MS, observing);
      if (!observation) throw new Error(NOT_FINISHED);
      if (this.stopped) return true;
      if (every !== null && this.isStale(collector, stopwatch.read().elapsed)) return true;
      const { troubles, snapshot } = observation;
      troubles.forEach(report);
      // A collector that takes longer than its period misses cycles. That is no gap in which nobody was watching.
      const busyFor = Math.max(running(), this.lastTook.get(collector) ?? 0) / 1000;
      if (every !== null && busyFor > every) snapshot.every = Math.ceil(busyFor / every) * every;
      if (descriptionOf(collector).showsHostIsAlive) snapshot.facts.failing = this.failing;
      if (keep) this.options.keeper?.keep(observation, keep);
      await deliver(observation);
      await observation.delivered();
      if (this.rules?.own) this.followCoverage(snapshot);
      return finish(troubles, snapshot.facts);
    } catch (error) {
      report(errorText(error));
      return finish([errorText(error)]);
    } finally {
      stopwatch.stop();
      this.lastTook.set(collector, running());
      // A collector that hangs stays busy, so that it is not started again and stuck calls do not pile up.
      const release = (): boolean => this.busy.delete(collector);
      void observing.then(release, release);
    }
  }
}
