import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { HistoryRecord } from '@sysranger/actions';
import { createSender, isOperation } from '@sysranger/actions';
import { STREAMS } from '@sysranger/bus/nats';
import { NotifierService } from '@sysranger/fleet';
import type { Program } from '@sysranger/grammar';
import { endCommands } from '@sysranger/host';
import { RecentEvents } from '@sysranger/overview';
import { fleetOverview } from '@sysranger/overview/fleet';
import type { Log } from '@sysranger/runtime';
import { Ledger, replaceFile } from '@sysranger/state';
import { openLink } from '../connect.ts';
import { openEndpoint } from '../endpoint.ts';
import { watchFleet } from '../fleet-gauges.ts';
import { startNotifierEvents } from '../notifier-events.ts';
import type { ServiceOptions } from '../options.ts';
import type { Service } from '../service.ts';
import { prepareStateFolder, stateFolder } from '../state-directory.ts';

/**
 * Leaves an empty file that says that this stream has held a ledger, and returns whether it was there already. An empty
 * ledger is then known to be a loss, and not a new fleet. The notifier works without a directory that it can write.
 */
async function noteLedger(folder: string, stream: string): Promise<boolean> {
  const path = join(folder, `used-${stream}`);
  if (existsSync(path)) return true;
  await prepareStateFolder(folder, () => {})
    .then(() => replaceFile(path, ''))
    .catch(() => {});
  return false;
}

/** In a fleet: sends notices and asks for repairs. `pretended` marks the records of a dry run or a replay. */
export async function startNotifier(
  program: Program,
  options: ServiceOptions,
  log: Log,
  onRecords: (records: HistoryRecord[], pretended: boolean) => void,
): Promise<Service> {
  const { host = hostname(), dryRun = false, every } = options;
  const { link } = await openLink(options, 'notifier', log);
  const folder = stateFolder(options.stateDir);
  const send = createSender(host, folder);
  const endpoint = await openEndpoint(options, log);
  const onVerdict = endpoint?.metrics.watchVerdicts();
  const countActions = endpoint?.metrics.watchActions();
  endpoint?.metrics.watchBus(link);
  // A dry run stores nothing that `sysranger console` could read, so it serves a console of its own.
  const events = dryRun && options.listen ? new RecentEvents() : undefined;
  let started: NotifierService | undefined;
  await endpoint?.start(
    events &&
      fleetOverview(link, log.warn, {
        dryRun: {
          read: async () => ({ ledger: started?.ledger ?? new Ledger(), notifier: started?.ledger ? host : null }),
          hosts: async () => started?.hosts() ?? new Map(),
          events: async () => events,
        },
      }),
  );
  const service: NotifierService = new NotifierService(program, {
    onVerdict,
    host,
    link,
    every,
    dryRun,
    log,
    noteLedger: () => noteLedger(folder, link.names.stream(STREAMS.ledger)),
    async send(message, destination, current) {
      // The state is on the bus. The directory holds only the file of the `log` action and a note, so it needs no lock.
      if (destination.channel === 'logfile' && !current.settings.logfile)
        await prepareStateFolder(folder, service.reportTrouble);
      return send(message, destination, current);
    },
    onRecords(records, pretended) {
      if (pretended === dryRun) countActions?.(records.filter((record) => !isOperation(record)));
      for (const record of records) events?.add(record);
      onRecords(records, pretended);
    },
  });
  started = service;
  const ownEvents = dryRun ? undefined : await startNotifierEvents(program, service, link, host);
  endpoint?.watchNotifier(() => service.ledger);
  if (endpoint) watchFleet(endpoint.metrics, link, async () => service.countSilent());
  endpoint?.metrics.watchProblem(() => service.problem());
  return {
    activity: 'notifying',
    finished: service.finished,
    problem: () => service.problem(),
    reportTrouble: service.reportTrouble,
    async reload(next) {
      await service.reload(next);
      await ownEvents?.reloaded(next);
    },
    async stop() {
      await ownEvents?.stop();
      await service.stop().finally(endCommands);
      endpoint?.stop();
      await link.close();
    },
  };
}
