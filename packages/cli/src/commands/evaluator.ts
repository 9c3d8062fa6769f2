import { hostname } from 'node:os';
import { TroubleReporter } from '@sysranger/bus';
import { NatsBus } from '@sysranger/bus/nats';
import { Evaluator } from '@sysranger/evaluator';
import { fleetStores } from '@sysranger/fleet';
import { WORKER_FILE } from '@sysranger/pipeline';
import { systemClock, within } from '@sysranger/runtime';
import { openLink } from '../connect.ts';
import { openEndpoint } from '../endpoint.ts';
import type { CommonOptions } from '../options.ts';
import { serve } from '../serve.ts';
import { terminal } from '../terminal.ts';

/** What is unfinished after this goes to another evaluator. */
const STOP_MS = 5000;

export function evaluator(file: string, options: CommonOptions): Promise<number> {
  const { host = hostname(), workers, dryRun } = options;
  if (dryRun)
    terminal.warn('--dry-run changes nothing in an evaluator, which never acts; give it to agents or notifiers');
  return serve(file, false, async (program) => {
    const { link } = await openLink(options, 'evaluator');
    const troubles = new TroubleReporter(host, systemClock, terminal);
    const { reportTrouble } = troubles;
    const bus = new NatsBus(link, { host, reportTrouble });
    const { memory } = fleetStores(link, reportTrouble);
    const endpoint = await openEndpoint({ ...options, dryRun: false });
    const onVerdict = endpoint?.metrics.watchVerdicts();
    endpoint?.metrics.watchBus(link);
    await endpoint?.start();
    const service = new Evaluator(program, {
      onVerdict,
      bus,
      memory,
      reportTrouble,
      workers,
      workerFile: WORKER_FILE,
      log: terminal,
    });
    troubles.connect(bus);
    return {
      activity: 'evaluating',
      reportTrouble,
      reload: (next) => service.reload(next),
      async stop() {
        await within(systemClock, STOP_MS, Promise.all([service.stop(), troubles.disconnect()]));
        await link.close();
      },
    };
  });
}
