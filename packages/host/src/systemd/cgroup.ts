import { readFileSync } from 'node:fs';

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
