import {
  createSender,
  type HistoryRecord,
  LiveMachine,
  newOperatorEvents,
  recordOfEvent,
  ServiceEvents,
  writeHistory,
} from '@sysranger/actions';
import { TroubleReporter } from '@sysranger/bus';
import { type Observation, Observer, Schedule } from '@sysranger/collectors';
import { collectorsOf, fullHash, type Program, watchListOf } from '@sysranger/grammar';
import { endCommands } from '@sysranger/host';
import { combineSeen, HostStatusWriter, type Seen, seenIn } from '@sysranger/overview';
import { Pipeline, Rehearsal, type RehearsalOptions, type ReplayStep } from '@sysranger/pipeline';
import type { ThrottleView } from '@sysranger/protocol';
import { errorText, type Recorded, throttlesFact } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { endTrouble } from '@sysranger/runtime';
import type { startMonitorEndpoint } from './monitor-endpoint.ts';
import type { ServiceOptions } from './options.ts';
import { startPastKeeper } from './past-keeper.ts';
import { recordingConverter } from './recording-converter.ts';
import { reviewOften } from './review-often.ts';
import type { StopWaits } from './service.ts';
import { openState } from './state.ts';
import { stateFolder } from './state-directory.ts';
import { thisHost } from './this-host.ts';

export interface Monitor {
  schedule: Schedule;
  troubles: TroubleReporter;
  reload(program: Program): Promise<void>;
  /** Resolves once every repair is over. */
  idle(): Promise<void>;
  /** Returns whether every message that was due has been delivered. */
  stop(waits: StopWaits): Promise<boolean>;
}

export interface MonitorCallbacks {
  onRecords(records: HistoryRecord[]): void;
  onSnapshot?(recorded: Recorded): void;
  /** Only `run` has an endpoint. */
  startEndpoint?: typeof startMonitorEndpoint;
  /** Its start, reloads and stop go into the history. Those of `once` do not, since cron may run it every minute. */
  isService?: boolean;
  /** `traced` and `onStep` are used only in a dry run. */
  traced?: RehearsalOptions['traced'];
  onStep?(step: ReplayStep): void;
}

type Engine = Pick<Monitor, 'reload' | 'idle' | 'stop'> & {
  take(observation: Observation, recorded: Recorded[]): Promise<void>;
  throttles(): ThrottleView[];
};

function dryEngine(rehearsal: Rehearsal, { onRecords, onStep }: MonitorCallbacks): Engine {
  return {
    async take(_, recorded) {
      for (const step of await Promise.all(recorded.map((one) => rehearsal.play(one)))) {
        onRecords(step.records);
        onStep?.(step);
      }
    },
    reload: (program) => rehearsal.reload(program),
    idle: async () => {},
    throttles: () => [],
    stop: () =>
      rehearsal
        .end()
        .then(onRecords)
        .then(() => true),
  };
}

async function liveEngine(pipeline: Pipeline): Promise<Engine> {
  await pipeline.start();
  return {
    take: ({ snapshot, scan, began }) => pipeline.feed(snapshot, scan?.processes, began),
    throttles: () => pipeline.throttles(),
    reload: (program) => pipeline.reload(program),
    idle: () => pipeline.idle(),
    stop: (waits) => pipeline.stop(waits),
  };
}

/** The whole pipeline on this host, for `once`, `run` and `explain`. */
export async function startMonitor(
  program: Program,
  options: ServiceOptions,
  log: Log,
  watchers: MonitorCallbacks,
): Promise<Monitor> {
  const { dryRun = false, workers, every } = options;
  const { onSnapshot, traced } = watchers;
  const hostContext = thisHost(options);
  const { hostName: host, clock } = hostContext;
  const troubles = new TroubleReporter(host, clock, log);
  const { reportTrouble } = troubles;
  const folder = stateFolder(options.stateDir);
  const machine = new LiveMachine(hostContext, clock);
  const state = await openState(folder, dryRun, reportTrouble, log);
  troubles.keepIn(state.repairs);
  const hostStatus = new HostStatusWriter(state.hosts, host);
  const onStatusError = (error: unknown): void => reportTrouble('pulse', errorText(error));
  let throttles = (): ThrottleView[] => [];
  const hooks = await watchers.startEndpoint?.(options, log, host, state, hostStatus);
  const { onVerdict, extra } = hooks ?? {};
  const onRecords = (records: HistoryRecord[]): void => {
    watchers.onRecords(records);
    hooks?.onRecords(records);
  };

  const recordEvents = (records: HistoryRecord[]): void => {
    writeHistory(folder, records, reportTrouble);
    hooks?.onRecords(records);
  };
  const events = new ServiceEvents({
    name: 'monitor',
    clock,
    ledger: state.repairs,
    send: (event) => recordEvents([recordOfEvent(host, event)]),
  });
  const ownEvents = watchers.isService && !dryRun ? events : undefined;
  await ownEvents?.started(program);

  const live = { host, state, troubles, now: clock.now(), find: machine.findWithDetails };
  const engine = dryRun
    ? dryEngine(new Rehearsal(program, { log, workers, traced, live, onVerdict, onCount: watchers.onStep }), {
        ...watchers,
        onRecords,
      })
    : await liveEngine(
        new Pipeline(program, {
          host,
          clock,
          troubles,
          workers,
          state,
          onRecords,
          onVerdict,
          log,
          machine: () => machine,
          onThrottles: () => void hostStatus.amend({ throttles: throttlesFact(throttles()) }).catch(onStatusError),
          send: createSender(host, folder),
          audit: (records) => writeHistory(folder, records, reportTrouble),
        }),
      );

  throttles = engine.throttles;
  const reviewEvents = async (): Promise<void> => {
    if (dryRun) return;
    await events.flush();
    recordEvents(await newOperatorEvents(state, state.notices, clock.now(), host));
    await state.notices.commit();
  };
  const endReviews = reviewOften(clock, reviewEvents, (error) =>
    reportTrouble('operator events', `the history may be missing silences and resets: ${errorText(error)}`),
  );
  const toRecorded = await recordingConverter(machine);
  let rules = fullHash(program);
  let watchList = watchListOf(program);
  const noteRulesLoaded = (loaded: Program): void => {
    if (!dryRun) troubles.noteRulesLoaded([...collectorsOf(loaded), ...(extra ?? [])]);
  };
  noteRulesLoaded(program);
  const seenByCollector = new Map<string, Seen>();
  const keeper = dryRun ? undefined : await startPastKeeper(folder, { machine, clock, log, reportTrouble });
  const schedule: Schedule = new Schedule({
    keeper,
    extra,
    onCycle(cycle) {
      hooks?.onCycle(cycle);
      const now = clock.now();
      const facts = { ...cycle.facts, failing: schedule.failing, throttles: throttlesFact(throttles()) };
      const seen = combineSeen(seenByCollector.values());
      hostStatus
        .update({ at: now, heardAt: now, every: schedule.pace, facts, rules, silent: 0, seen })
        .catch(onStatusError);
    },
    clock,
    reportTrouble,
    every,
    endTrouble: (topic) => endTrouble(reportTrouble, topic),
    observer: new Observer({ ...hostContext, tails: state.tails }, log),
    deliver(observation) {
      const recorded = toRecorded(observation);
      for (const one of recorded) onSnapshot?.(one);
      hooks?.onSnapshot(observation.snapshot);
      seenByCollector.set(observation.snapshot.collector, seenIn(observation.snapshot, watchList));
      return engine.take(observation, recorded);
    },
  });
  const stop: Monitor['stop'] = async (waits) => {
    schedule.stop();
    await keeper?.stop();
    return engine.stop(waits).finally(async () => {
      await endReviews();
      await ownEvents?.stopped();
      await hostStatus.idle();
      endCommands();
      hooks?.stop();
    });
  };
  const reload: Monitor['reload'] = async (next) => {
    rules = fullHash(next);
    watchList = watchListOf(next);
    seenByCollector.clear();
    await engine.reload(next);
    noteRulesLoaded(next);
    await ownEvents?.reloaded(next);
  };
  return { ...engine, schedule, troubles, stop, reload };
}
