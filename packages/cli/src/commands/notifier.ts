import { hostname } from 'node:os';
import { createSender } from '@sysranger/actions';
import { NotifierService } from '@sysranger/fleet';
import { endCommands } from '@sysranger/host';
import { openLink } from '../connect.ts';
import { openEndpoint } from '../endpoint.ts';
import type { CommonOptions } from '../options.ts';
import { ActionPrinter } from '../print-records.ts';
import { serve } from '../serve.ts';
import { prepareStateFolder, stateFolder } from '../state-directory.ts';
import { terminal } from '../terminal.ts';

export function notifier(file: string, options: CommonOptions): Promise<number> {
  const { host = hostname(), json, dryRun = false, every } = options;
  return serve(file, dryRun, async (program) => {
    const { link } = await openLink(options, 'notifier');
    const folder = stateFolder(options.stateDir);
    const live = new ActionPrinter({ json, pretended: false });
    const rehearsed = new ActionPrinter({ json, pretended: true, marked: true });
    const send = createSender(host, folder);
    const endpoint = await openEndpoint(options);
    const [onVerdict, countActions] = [endpoint?.metrics.watchVerdicts(), endpoint?.metrics.watchActions()];
    endpoint?.metrics.watchBus(link);
    await endpoint?.start();
    const service: NotifierService = new NotifierService(program, {
      onVerdict,
      host,
      link,
      every,
      dryRun,
      log: terminal,
      async send(message, destination, current) {
        // The state is on the bus. The directory is only for what `log` writes, so it needs no lock.
        if (destination.channel === 'logfile' && !current.settings.logfile)
          await prepareStateFolder(folder, service.reportTrouble);
        return send(message, destination, current);
      },
      onRecords(records, pretended) {
        if (pretended === dryRun) countActions?.(records);
        (pretended ? rehearsed : live).onRecords(records);
      },
    });
    endpoint?.watchNotifier(() => service.ledger);
    return {
      activity: 'notifying',
      finished: service.finished,
      reportTrouble: service.reportTrouble,
      reload: (next) => service.reload(next),
      async stop() {
        await service.stop().finally(endCommands);
        await link.close();
      },
    };
  });
}
