/** A number of hosts, given outright or as a percentage of the known hosts that a ruleset covers. */
export type HostCount = { hosts: number } | { percent: number };

/** `atmost`. With `per`, each value of that option has turns of its own. */
export type Atmost = HostCount & { per?: string };

/** `fleetlimit`. */
export type FleetLimit = HostCount & { seconds: number };

/** A percentage is rounded up, and always allows one host. */
export function hostsAllowed(count: HostCount, covered: () => number): number {
  if ('hosts' in count) return count.hosts;
  // In floating point, 7% of 100 is a little over 7.
  return Math.max(1, Math.ceil((count.percent * covered()) / 100 - 1e-9));
}

export function formatHostCount(count: HostCount): string {
  return 'hosts' in count ? String(count.hosts) : `${count.percent}%`;
}

/** `standalone`. No one can count the repairs of agents that are cut off, so `fleetlimit` allows only `despiteLimit`. */
export interface Standalone {
  seconds: number;
  /** Kinds of repair, such as `restart`. */
  despiteLimit: string[];
}

/** The call as a rule would write it. */
export function formatAtmost(atmost: Atmost): string {
  return `atmost(${formatHostCount(atmost)}${atmost.per ? `, per=${atmost.per}` : ''})`;
}
