import { readFileSync } from 'node:fs';
import { readOrNothing } from '../accounts/database.ts';

// On a cgroup v2 host, /sys/fs/cgroup is the one hierarchy. On a v1 or a hybrid host, it holds a directory for each
// controller, and each of those is a hierarchy. See cgroups(7). In this file, `top` is a directory that stands for "/".

/** A file of a control group, or undefined if it cannot be read. */
export function readCgroupFile(cgroup: string, name: string, top: string = ''): string | undefined {
  try {
    return readFileSync(`${top}/sys/fs/cgroup${cgroup}/${name}`, 'latin1').trim();
  } catch {
    return undefined;
  }
}

/** One counter in the text of a `memory.stat`. */
export function memoryCounter(stat: string, name: string): number | undefined {
  const digits = new RegExp(`^${name} (\\d+)`, 'm').exec(stat)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function sumOfCounters(stat: string = '', anonymousName: string, mappedName: string): number | null {
  const anonymous = memoryCounter(stat, anonymousName);
  const mapped = memoryCounter(stat, mappedName);
  return anonymous === undefined || mapped === undefined ? null : anonymous + mapped;
}

/**
 * The bytes that a control group's processes hold, with shared pages counted once. The kernel's own total, which systemd
 * shows as MemoryCurrent, also counts the cache of every file that they have read, so it is no substitute.
 */
export function cgroupMemory(cgroup: string, top: string = ''): number | null {
  return (
    sumOfCounters(readCgroupFile(cgroup, 'memory.stat', top), 'anon', 'file_mapped') ??
    // In v1, only the counters that begin with "total_" include the groups below this one.
    sumOfCounters(readCgroupFile(`/memory${cgroup}`, 'memory.stat', top), 'total_rss', 'total_mapped_file')
  );
}

/** The control group of a process in the unified hierarchy, or undefined if it has none there. */
export function cgroupOf(pid: number | 'self', top: string = ''): string | undefined {
  return /^0::(.*)$/m.exec(readOrNothing(`${top}/proc/${pid}/cgroup`))?.[1];
}

/** Whether the monitor's control group may not swap, which its children would inherit. */
export function isKeptFromSwap(): boolean {
  return readCgroupFile(cgroupOf('self') ?? '', 'memory.swap.max') === '0';
}

/** The control group by which the kernel gives processor time to a process, unless that is the root. */
function cpuGroupOf(pid: number, top: string): string | undefined {
  const inVersion1 = /^\d+:(?:[^:\n]*,)?cpu(?:,[^:\n]*)?:(.*)$/m.exec(readOrNothing(`${top}/proc/${pid}/cgroup`))?.[1];
  if (inVersion1 !== undefined) return inVersion1 === '/' ? undefined : inVersion1;
  const parts = (cgroupOf(pid, top) ?? '').split('/').filter(Boolean);
  const paths = parts.map((_, index) => `/${parts.slice(0, index + 1).join('/')}`);
  return paths.findLast((path) => readCgroupFile(path, 'cpu.weight', top) !== undefined);
}

/**
 * The kernel first shares processor time among groups of processes, so a nice value counts only within one. Returns
 * what that group is for this process, or undefined if its nice value counts against the whole host.
 */
export function niceScopeOf(pid: number, top: string = ''): string | undefined {
  const group = cpuGroupOf(pid, top);
  if (group) return `the control group ${group}`;
  const hasAutogroups = readOrNothing(`${top}/proc/sys/kernel/sched_autogroup_enabled`).startsWith('1');
  return hasAutogroups && readOrNothing(`${top}/proc/${pid}/autogroup`) ? 'its own session' : undefined;
}
