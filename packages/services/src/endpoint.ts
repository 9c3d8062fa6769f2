import { hostname } from 'node:os';
import { openAlerts, waitingNotices } from '@sysranger/actions';
import type { ServiceMetrics } from '@sysranger/console';
import { describeFileError } from '@sysranger/host';
import { InputError, type Overview, UsageError } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { systemClock } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';
import type { EndpointOptions } from './options.ts';
import { loadToken } from './token.ts';

/** A service's HTTP server (--listen) and heartbeat (--heartbeat), with the metrics that both rely on. */
export interface Endpoint {
  metrics: ServiceMetrics;
  /** `ledger` gives undefined while the notifier stands by. */
  watchNotifier(ledger: () => Ledger | undefined): void;
  /** `defaultTokenFile` is used if --token-file was not given. */
  start(overview?: Overview, defaultTokenFile?: string): Promise<void>;
  stop(): void;
}

async function serveHttp(
  options: EndpointOptions,
  { metrics, log, signal }: { metrics: ServiceMetrics; log: Log; signal: AbortSignal },
  overview?: Overview,
  defaultTokenFile?: string,
): Promise<void> {
  const { listen: address, allowHost = [], requireToken, dryRun, tokenFile = defaultTokenFile } = options;
  if (!address) return;
  const { isLoopback, listen } = await import('@sysranger/console');
  const openToLoopback = isLoopback(address.host) && !requireToken;
  if (!openToLoopback && !tokenFile)
    throw new UsageError(
      `${requireToken ? '--require-token' : 'listening beyond loopback'} needs --token-file, which is made if it is not there`,
    );
  const token = tokenFile ? await loadToken(tokenFile) : undefined;
  const names = [address.host, hostname(), hostname().replace(/\..*/, ''), ...allowHost].map((name) =>
    name.toLowerCase(),
  );
  const readOnly = dryRun ? 'this is a dry run, which changes nothing' : undefined;
  const host = address.host.includes(':') ? `[${address.host}]` : address.host;
  const port = await listen({ ...address, metrics, overview, token, names, openToLoopback, readOnly }, signal).catch(
    (error) => {
      throw new InputError(`cannot listen on ${host}:${address.port}: ${describeFileError(error)}`);
    },
  );
  const where = tokenFile ? `; its token is in ${tokenFile}` : '';
  log.info(
    overview
      ? `the console is at http://${host}:${port}/${where}`
      : `metrics are at http://${host}:${port}/metrics${where}`,
  );
}

/** Returns undefined without --listen or --heartbeat, and then loads none of their code. */
export async function openEndpoint(options: EndpointOptions, log: Log): Promise<Endpoint | undefined> {
  const { listen, heartbeat, tokenFile, allowHost, requireToken, dryRun } = options;
  if (!listen && (tokenFile || allowHost || requireToken))
    throw new UsageError('--token-file, --require-token and --allow-host are for a server, so give --listen as well');
  if (!listen && !heartbeat) return undefined;
  const { ServiceMetrics, keepPinging } = await import('@sysranger/console');
  const metrics = new ServiceMetrics(systemClock);
  const stopping = new AbortController();
  const { signal } = stopping;
  return {
    metrics,
    stop: () => stopping.abort(),
    watchNotifier: (ledger) =>
      metrics.watchNotifier(() => {
        const held = ledger();
        return held && { alerts: openAlerts(held).length, outbox: waitingNotices(held) };
      }),
    async start(overview, defaultTokenFile) {
      await serveHttp(options, { metrics, log, signal }, overview, defaultTokenFile);
      // A dry run sends no heartbeat, which would hide that the live monitor is down.
      if (heartbeat && !dryRun)
        void keepPinging(heartbeat, () => metrics.problems(), { clock: systemClock, log, signal });
    },
  };
}
