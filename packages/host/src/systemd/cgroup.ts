import { readFileSync } from 'node:fs';
import { readOrNothing } from '../accounts/database.ts';

const CGROUP_ROOT = '/sys/fs/cgroup';

/** A file of a control group in the unified hierarchy, or undefined if it cannot be read. See cgroups(7). */
export function readCgroupFile(cgroup: string, name: string): string | undefined {
  try {
    return readFileSync(`${CGROUP_ROOT}${cgroup}/${name}`, 'latin1').trim();
  } catch {
    return undefined;
  }
}

/**
 * The bytes that a control group's processes hold, with shared pages counted once. `memory.current` would also count
 * the cache of every file that they have read, which the kernel takes back when it needs to.
 */
export function cgroupMemory(cgroup: string): number | null {
  const stat = readCgroupFile(cgroup, 'memory.stat') ?? '';
  const bytes = (name: string): number => Number(new RegExp(`^${name} (\\d+)`, 'm').exec(stat)?.[1]);
  const total = bytes('anon') + bytes('file_mapped');
  return Number.isNaN(total) ? null : total;
}

/** The control group of a process in the unified hierarchy, or undefined if it has none there. */
export function cgroupOf(pid: number | 'self'): string | undefined {
  try {
    return /^0::(.*)$/m.exec(readFileSync(`/proc/${pid}/cgroup`, 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

/** Whether the monitor's control group may not swap, which its children would inherit. */
export function isKeptFromSwap(): boolean {
  return readCgroupFile(cgroupOf('self') ?? '', 'memory.swap.max') === '0';
}

/**
 * The kernel first shares processor time among groups of processes, so a nice value counts only within one. Returns
 * what that group is for this process, or undefined if its nice value counts against the whole host.
 */
export function niceScopeOf(pid: number): string | undefined {
  const parts = (cgroupOf(pid) ?? '').split('/').filter(Boolean);
  const paths = parts.map((_, index) => `/${parts.slice(0, index + 1).join('/')}`);
  const group = paths.findLast((path) => readCgroupFile(path, 'cpu.weight') !== undefined);
  if (group) return `the control group ${group}`;
  const hasAutogroups = readOrNothing('/proc/sys/kernel/sched_autogroup_enabled').startsWith('1');
  return hasAutogroups && readOrNothing(`/proc/${pid}/autogroup`) ? 'its own session' : undefined;
}
