import type { Collector } from '../collector.ts';

/** A heartbeat. If it stops, the fleet's notifier makes these snapshots for the host, with how long it is `silent`. */
export const host: Collector =
  ({ hostName }) =>
  async () => [{ name: hostName, silent: 0 }];
