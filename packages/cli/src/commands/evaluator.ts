import { hostname } from 'node:os';
import { Complaints } from '@sysranger/bus';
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
    const complaints = new Complaints(host, systemClock, terminal);
    const { complain } = complaints;
    const bus = new NatsBus(link, { host, complain });
    const { memory } = fleetStores(link, complain);
    const endpoint = await openEndpoint({ ...options, dryRun: false });
    const onVerdict = endpoint?.instruments.watchVerdicts();
    endpoint?.instruments.watchBus(link);
    await endpoint?.start();
    const service = new Evaluator(program, {
      onVerdict,
      bus,
      memory,
      complain,
      workers,
      workerFile: WORKER_FILE,
      log: terminal,
    });
    complaints.connect(bus);
    return {
      activity: 'evaluating',
      complain,
      reload: (next) => service.reload(next),
      async stop() {
        await within(systemClock, STOP_MS, Promise.all([service.stop(), complaints.disconnect()]));
        await link.close();
      },
    };
  });
}
