import { join } from 'node:path';
import type { HistoryRecord } from '@sysranger/actions';
import { isOperation } from '@sysranger/actions';
import type { Cycle } from '@sysranger/collectors';
import type { HostStatusWriter } from '@sysranger/overview';
import { liveOverview } from '@sysranger/overview';
import type { State } from '@sysranger/pipeline';
import type { CollectorName, Snapshot, Verdict } from '@sysranger/protocol';
import { collectorsWhere } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { openEndpoint } from './endpoint.ts';
import type { ServiceOptions } from './options.ts';
import { openOperatorStores } from './state.ts';
import { stateFolder } from './state-directory.ts';

/** The callbacks by which `run` feeds its endpoint. `extra` lists the collectors that the console needs. */
export interface EndpointHooks {
  extra: CollectorName[];
  onCycle(cycle: Cycle): void;
  onSnapshot(snapshot: Snapshot): void;
  onVerdict(verdict: Verdict): void;
  onRecords(records: HistoryRecord[]): void;
  stop(): void;
}

/** Starts the console, the metrics and the heartbeat of `run`, as far as they were asked for. */
export async function startMonitorEndpoint(
  options: ServiceOptions,
  log: Log,
  host: string,
  state: State,
  hostStatus: HostStatusWriter,
): Promise<EndpointHooks | undefined> {
  const endpoint = await openEndpoint(options, log);
  if (!endpoint) return undefined;
  const { metrics } = endpoint;
  const folder = stateFolder(options.stateDir);
  const overview =
    options.listen &&
    (await liveOverview(host, {
      folder,
      // This store throws if a write does not reach the disk. The monitor's own would keep the silence only in memory.
      silences: (await openOperatorStores(options, !options.dryRun, log)).silences,
      hosts: async () => hostStatus.latest,
      ledger: async () => state.notices,
      warn: log.warn,
    }));
  const onCycle = metrics.watchCycles();
  const onVerdict = metrics.watchVerdicts();
  const countActions = metrics.watchActions();
  endpoint.watchNotifier(() => state.notices);
  await endpoint.start(overview, options.dryRun ? undefined : join(folder, 'console.token'));
  return {
    extra: overview ? collectorsWhere((one) => one.consoleCharts ?? one.consoleTable ?? one.nameIs === 'account') : [],
    onCycle,
    onVerdict,
    stop: endpoint.stop,
    onSnapshot: (snapshot) => overview?.recent.add(snapshot),
    onRecords(records) {
      countActions(records.filter((record) => !isOperation(record)));
      overview?.onRecords(records);
    },
  };
}
