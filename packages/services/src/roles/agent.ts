import { join } from 'node:path';
import {
  type HistoryRecord,
  LiveMachine,
  PretendMachine,
  RecentSnapshots,
  Repairer,
  ServiceEvents,
} from '@sysranger/actions';
import { TroubleReporter } from '@sysranger/bus';
import { messageVersionOfStreams, SpoolingBus } from '@sysranger/bus/nats';
import { Observer, Schedule } from '@sysranger/collectors';
import { compileProtect, compileRecheck } from '@sysranger/evaluator';
import { Publisher, Standalone, withDefinitionsHash } from '@sysranger/fleet';
import { collectorsOf, definitionsHash, messageVersionOf, type Program, programHash } from '@sysranger/grammar';
import { endCommands } from '@sysranger/host';
import { descriptionOf, InputError, throttlesFact } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { endTrouble, Tasks, within } from '@sysranger/runtime';
import { Spool } from '@sysranger/state';
import { claimState, rememberRun } from '../agent-identity.ts';
import { startAgentTrial } from '../agent-trial.ts';
import { openLink } from '../connect.ts';
import { openEndpoint } from '../endpoint.ts';
import { keepHeapSmall } from '../heap.ts';
import type { ServiceOptions } from '../options.ts';
import { startPastKeeper } from '../past-keeper.ts';
import { protectOrWarn, warnOfPrivileges } from '../privileges.ts';
import { type Service, SHORT_WAITS } from '../service.ts';
import { openState, stateFileOptions } from '../state.ts';
import { stateFolder } from '../state-directory.ts';
import { thisHost } from '../this-host.ts';

/** The collector that every agent runs, whatever its rules are. */
const HOST_COLLECTOR = 'host';
const ASK_STREAMS_MS = 2000;

export interface AgentOptions extends ServiceOptions {
  /** The most bytes that are kept on disk while the bus is away. */
  spoolSize: number;
  /** Sends the latest version of snapshots, which is compressed, even if the rules do not need it. */
  newFormat?: boolean;
}

/** A repair that the agent tried, and how it ended. */
export type RepairAttempt = Record<'host' | 'rule' | 'instance' | 'outcome' | 'detail', string>;

/** In a fleet: takes this host's snapshots, and makes its repairs. A dry run gives `onPretended` what its rules would do. */
export async function startAgent(
  program: Program,
  options: AgentOptions,
  log: Log,
  onAttempt: (attempt: RepairAttempt) => void,
  onPretended: (records: HistoryRecord[]) => void = () => {},
): Promise<Service> {
  const { dryRun = false, every, spoolSize } = options;
  keepHeapSmall();
  if (!dryRun) warnOfPrivileges(program, log);
  if (!dryRun) protectOrWarn(program, log);
  const { link, host: named, messages } = await openLink(options, 'agent', log, () => thisHost(options).hostName);
  if (named && options.host && named !== options.host)
    throw new InputError(`${options.creds} is for the host ${named}, and not for ${options.host}`);
  const hostContext = thisHost({ ...options, host: options.host ?? named });
  const { hostName: host, clock } = hostContext;
  const troubles = new TroubleReporter(host, clock, log);
  const { reportTrouble } = troubles;
  const folder = stateFolder(options.stateDir);
  const state = await openState(folder, dryRun, reportTrouble, log);
  troubles.keepIn(state.repairs);
  const releaseState = dryRun ? undefined : await claimState(folder, state, reportTrouble);
  const spool = new Spool(join(folder, 'spool'), spoolSize, stateFileOptions(dryRun, reportTrouble));
  const bus = new SpoolingBus(link, spool, { host, reportTrouble, log });
  if (dryRun) await troubles.disconnect();
  else troubles.connect(bus);
  const endpoint = await openEndpoint(options, log);
  const { metrics } = endpoint ?? {};
  const onCycle = metrics?.watchCycles();
  const countActions = metrics?.watchActions();
  metrics?.watchBus(link);
  metrics?.gauge('sysranger_spooled_messages', 'Messages that wait on disk for the bus.', () => spool.length);
  await endpoint?.start();

  const mode = dryRun ? 'dry' : 'live';
  const publisher = new Publisher(bus, { sender: 'agent', mode }, !dryRun);
  const ownRuns = rememberRun(state.repairs, publisher.run);
  await state.repairs.commit();
  let hasHadReceipt = false;
  const events = new ServiceEvents({
    name: 'agent',
    clock,
    ledger: state.repairs,
    send: (event) => (dryRun ? undefined : bus.publish('troubles', { host, event })),
    canSend: () => hasHadReceipt,
  });
  // An event that cannot be sent stays in the ledger, and goes with the next one.
  const publishing = new Tasks(() => {});
  publishing.start(events.started(program));
  const recentSnapshots = new RecentSnapshots();
  const live = new LiveMachine(hostContext, clock);
  const repairer: Repairer = new Repairer(program, {
    isOwnRun: (run) => ownRuns.has(run),
    onReceipt(receipt) {
      standalone?.onReceipt(receipt);
      if (hasHadReceipt) return;
      hasHadReceipt = true;
      publishing.start(events.flush());
    },
    bus,
    clock,
    reportTrouble,
    mode,
    recentSnapshots,
    compileProtect,
    compileRecheck,
    ledger: state.repairs,
    resets: state.resets,
    onThrottles: () => publishing.start(events.flush()),
    machine: dryRun ? new PretendMachine(recentSnapshots, live) : live,
    // Each attempt is also reported locally, so that the host has a record of it even if the bus is down.
    onAttempt({ rule, instance }, { result, detail }) {
      countActions?.([{ action: 'repair', held: null, outcome: result }]);
      onAttempt({ host, rule, instance, outcome: result, detail });
    },
  });
  const standalone = dryRun
    ? undefined
    : new Standalone(program, { host, clock, log, reportTrouble, repairer, ledger: state.repairs });
  metrics?.watchProblem(() => standalone?.problem());
  metrics?.gauge('sysranger_standalone', 'Whether the agent makes its repairs without the fleet.', () =>
    Number(standalone?.isActive ?? false),
  );
  const trial = dryRun ? await startAgentTrial(program, { host, clock, log, machine: live }, onPretended) : undefined;
  let isNewFormat = options.newFormat || (messages ?? 1) > 1;
  const versionFor = (rules: Program): number | undefined => (isNewFormat ? undefined : messageVersionOf(rules));
  publisher.version = versionFor(program);
  // Credentials from `fleet add-host` say whether the fleet is new. An agent without any can ask the streams.
  const askStreams = async (): Promise<void> => {
    isNewFormat ||= (await link.attempt(messageVersionOfStreams).catch(() => 1)) > 1;
    if (isNewFormat) publisher.version = undefined;
  };
  if (!options.creds) await within(clock, ASK_STREAMS_MS, askStreams());
  let rules = programHash(program);
  let definitions = definitionsHash(program);
  troubles.noteRulesLoaded([...collectorsOf(program), HOST_COLLECTOR]);
  const keeper = dryRun ? undefined : await startPastKeeper(folder, { machine: live, clock, log, reportTrouble });
  const schedule = new Schedule({
    keeper,
    clock,
    reportTrouble,
    every,
    extra: [HOST_COLLECTOR],
    onCycle,
    endTrouble: (topic) => endTrouble(reportTrouble, topic),
    observer: new Observer({ ...hostContext, tails: state.tails }, log),
    async deliver(observation) {
      const { snapshot, scan, began } = observation;
      repairer.noteSnapshot(snapshot, scan?.processes, began);
      const { showsHostIsAlive } = descriptionOf(snapshot.collector);
      if (showsHostIsAlive) snapshot.facts.throttles = throttlesFact(repairer.throttles());
      const facts = showsHostIsAlive ? withDefinitionsHash(snapshot.facts, definitions) : snapshot.facts;
      const published = publisher.publish({ ...snapshot, facts }, rules);
      publishing.start(published);
      await Promise.all([published, standalone?.take(snapshot), trial?.take(observation)]);
    },
  });
  schedule.start(program);

  return {
    activity: `watching ${host}`,
    reportTrouble,
    problem: () => link.problem() ?? standalone?.problem(),
    async reload(next) {
      await repairer.reload(next);
      await standalone?.reload(next);
      await trial?.reload(next);
      rules = programHash(next);
      definitions = definitionsHash(next);
      troubles.noteRulesLoaded([...collectorsOf(next), HOST_COLLECTOR]);
      publisher.version = versionFor(next);
      schedule.start(next);
      publishing.start(events.reloaded(next));
    },
    async stop() {
      schedule.stop();
      standalone?.stop();
      await Promise.all([repairer.stop(), keeper?.stop()]);
      publishing.start(events.stopped());
      await within(
        clock,
        SHORT_WAITS.repairs,
        Promise.all([standalone?.idle(), trial?.stop(), repairer.idle(), publishing.idle(), troubles.disconnect()]),
      );
      endCommands();
      endpoint?.stop();
      await Promise.all([link.close(), releaseState?.()]);
    },
  };
}
