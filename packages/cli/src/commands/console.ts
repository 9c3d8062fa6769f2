import { ServiceManager } from '@sysranger/host';
import { startConsole } from '@sysranger/services/console';
import type { CommonOptions } from '../options.ts';
import { onHangUp, stopSignal } from '../signals.ts';
import { terminal } from '../terminal.ts';

export async function serveConsole(options: CommonOptions): Promise<number> {
  const stopped = stopSignal();
  onHangUp(); // There are no rules to reload, but a SIGHUP sent to all the services must not end this one.
  const systemd = new ServiceManager();
  const service = await startConsole(options, terminal);
  systemd.ready('serving the console');
  const signal = await stopped;
  systemd.stopping();
  await service.stop();
  terminal.info(`stopped on ${signal}`);
  return 0;
}
