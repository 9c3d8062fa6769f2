import { openEndpoint } from '../endpoint.ts';
import { openOverview } from '../open-overview.ts';
import type { CommonOptions } from '../options.ts';
import { onHangUp, stopSignal } from '../signals.ts';
import { terminal } from '../terminal.ts';

export async function serveConsole(options: CommonOptions): Promise<number> {
  const stopped = stopSignal();
  onHangUp(); // It has no rules to reload, and must outlive a signal that is meant for all the services.
  const { overview, link } = await openOverview(options, 'console');
  const endpoint = await openEndpoint({ listen: { host: '127.0.0.1', port: 7264 }, ...options });
  if (link) endpoint?.metrics.watchBus(link);
  await endpoint?.start(overview);
  terminal.info(`stopped on ${await stopped}`);
  return 0;
}
