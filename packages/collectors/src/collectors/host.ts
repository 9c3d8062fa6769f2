import type { Collector } from '../collector.ts';

/**
 * Shows that the host is alive. If its snapshots stop, the fleet's notifier makes them for the host, with how long it is
 * `silent`.
 */
export const host: Collector =
  ({ hostName }) =>
  async () => [{ name: hostName, silent: 0 }];
