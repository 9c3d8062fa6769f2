import type { Log } from '@sysranger/runtime';
import { openEndpoint } from '../endpoint.ts';
import { openOverview } from '../open-overview.ts';
import type { EndpointOptions, StateOptions } from '../options.ts';
import type { Service } from '../service.ts';

const DEFAULT_ADDRESS = { host: '127.0.0.1', port: 7264 };

/** Serves the web console of a fleet or of a state directory. It has no rules. */
export async function startConsole(options: StateOptions & EndpointOptions, log: Log): Promise<Pick<Service, 'stop'>> {
  const { overview, link } = await openOverview(options, 'console', log);
  const endpoint = await openEndpoint({ listen: DEFAULT_ADDRESS, ...options }, log);
  if (link && endpoint) {
    const { watchFleet } = await import('../fleet-gauges.ts');
    const countSilent = async (): Promise<number> =>
      (await overview.status()).hosts.filter(({ state }) => state === 'silent').length;
    endpoint.metrics.watchBus(link);
    watchFleet(endpoint.metrics, link, countSilent);
  }
  await endpoint?.start(overview);
  return {
    async stop() {
      endpoint?.stop();
      await link?.close();
    },
  };
}
