import { type CpuTimes, type MemoryUse, percentUsed } from '../source.ts';

/** The first number of /proc/loadavg or /proc/uptime. */
export function parseFirstNumber(text: string): number | null {
  const number = Number.parseFloat(text);
  return Number.isFinite(number) ? number : null;
}

/** Guest time is part of user time already, so it is left out. See proc_stat(5). */
export function parseCpuTimes(stat: string): CpuTimes | null {
  const counters = /^cpu +([\d ]+)$/m.exec(stat)?.[1]?.trim().split(/ +/).map(Number) ?? [];
  const [user, nice, system, idle, iowait = 0, irq = 0, softirq = 0, steal = 0] = counters;
  if (user === undefined || nice === undefined || system === undefined || idle === undefined) return null;
  return { busy: [user, nice, system, irq, softirq, steal], idle: [idle, iowait] };
}

export function parseCpuCount(stat: string): number | null {
  return stat.match(/^cpu\d+ /gm)?.length ?? null;
}

export function bytesIn(meminfo: string, name: string): number {
  const start = meminfo.startsWith(`${name}:`) ? 0 : meminfo.indexOf(`\n${name}:`);
  return start < 0 ? Number.NaN : Number.parseInt(meminfo.slice(meminfo.indexOf(':', start) + 1), 10) * 1024;
}

/** What ZFS's cache would give back. The kernel counts it as in use, unlike the cache of other filesystems. */
export function parseShrinkableArc(arcstats: string): number {
  const bytes = (name: string): number => Number(new RegExp(`^${name} +\\d+ +(\\d+)`, 'm').exec(arcstats)?.[1] ?? 0);
  return Math.max(0, bytes('size') - bytes('c_min'));
}

function availableIn(meminfo: string, shrinkable: number): number {
  return Math.min(bytesIn(meminfo, 'MemAvailable') + shrinkable, bytesIn(meminfo, 'MemTotal'));
}

/**
 * The bytes in use as free(1) counts them: those that a new program could not get without swapping. See
 * proc_meminfo(5).
 */
export function parseMemoryInUse(meminfo: string, shrinkable: number = 0): number | null {
  const used = bytesIn(meminfo, 'MemTotal') - availableIn(meminfo, shrinkable);
  return Number.isNaN(used) ? null : used;
}

export function parseMemoryUse(meminfo: string, shrinkable: number = 0): MemoryUse {
  const swap = bytesIn(meminfo, 'SwapTotal');
  const swapFree = bytesIn(meminfo, 'SwapFree');
  return {
    mem: percentUsed(bytesIn(meminfo, 'MemTotal'), availableIn(meminfo, shrinkable)),
    swap: swap === 0 ? 0 : percentUsed(swap, swapFree),
  };
}

/** See Documentation/accounting/psi.rst in the kernel's source. */
export function parsePressure(text: string): number | null {
  return parseFirstNumber(/^some avg10=(\S+)/m.exec(text)?.[1] ?? '');
}

/** The vector of (type, value) words that the kernel hands to every program. See getauxval(3). */
export function parseAuxv(bytes: Buffer, wide: boolean): Map<number, number> {
  const { buffer } = new Uint8Array(bytes);
  const words = wide ? new BigUint64Array(buffer, 0, bytes.length >> 3) : new Uint32Array(buffer, 0, bytes.length >> 2);
  const values = new Map<number, number>();
  for (let i = 0; i + 1 < words.length; i += 2) values.set(Number(words[i]), Number(words[i + 1]));
  return values;
}
