import { readCgroupFile } from './cgroup.ts';
import type { UnitProperties } from './systemctl.ts';

// The four limits of a throttle, as systemd and the kernel write them. See systemd.resource-control(5).

/** `cpu` is in per cent of one core, `share` is a CPUWeight, and `memory` is in bytes. One that is absent is not set. */
export type SliceLimits = Partial<Record<'cpu' | 'share' | 'memory' | 'tasks', number>>;

export const LIMIT_NAMES = ['cpu', 'share', 'memory', 'tasks'] as const;
export const LIMIT_PROPERTIES = ['CPUQuotaPerSecUSec', 'CPUWeight', 'MemoryHigh', 'MemoryMax', 'TasksMax'];

const SECONDS: Record<string, number> = { us: 1e-6, ms: 1e-3, s: 1, min: 60, h: 3600 };

/** systemd prints "infinity", "[not set]" or the largest 64-bit number for a limit that is not set. */
const numberIn = (text = ''): number | undefined => (/^\d{1,18}$/.test(text) ? Number(text) : undefined);

export function limitsOfUnit(unit: UnitProperties): SliceLimits {
  const terms = [...(unit.CPUQuotaPerSecUSec ?? '').matchAll(/([\d.]+)(us|ms|s|min|h)/g)];
  const quota = terms.reduce((sum, [, amount, name = '']) => sum + Number(amount) * (SECONDS[name] ?? 0), 0);
  const memory = [unit.MemoryHigh, unit.MemoryMax].flatMap((text) => numberIn(text) ?? []);
  return {
    cpu: terms.length > 0 ? quota * 100 : undefined,
    share: unit.CPUWeight === 'idle' ? 0 : numberIn(unit.CPUWeight),
    memory: memory.length > 0 ? Math.min(...memory) : undefined,
    tasks: numberIn(unit.TasksMax),
  };
}

/** What the kernel enforces at this moment. */
function limitsOfCgroup(cgroup: string): SliceLimits {
  const read = (name: string): number | undefined => numberIn(readCgroupFile(cgroup, name));
  const [quota, period] = (readCgroupFile(cgroup, 'cpu.max') ?? '').split(' ').map(numberIn);
  return {
    cpu: quota && period && Math.round((quota / period) * 100),
    share: read('cpu.weight'),
    memory: read('memory.high'),
    tasks: read('pids.max'),
  };
}

/** Those of the limits that the kernel does not enforce. */
export function unenforced(cgroup: string, limits: SliceLimits): (keyof SliceLimits)[] {
  const actual = limitsOfCgroup(cgroup);
  return LIMIT_NAMES.filter((name) => (actual[name] ?? Infinity) > (limits[name] ?? Infinity));
}

/**
 * What the control group holds and cannot give up without swap, and a tenth more. A limit below that would stall its
 * processes and free nothing.
 */
export function lowestMemoryLimit(cgroup: string): number {
  const stat = readCgroupFile(cgroup, 'memory.stat') ?? '';
  const bytes = (name: string): number => Number(new RegExp(`^${name} (\\d+)`, 'm').exec(stat)?.[1] ?? 0);
  const cache = Math.max(0, bytes('active_file') + bytes('inactive_file') - bytes('file_mapped'));
  return Math.ceil(((Number(readCgroupFile(cgroup, 'memory.current') ?? 0) - cache) * 1.1) / 2 ** 20) * 2 ** 20;
}

export function dropInText({ cpu, share, memory, tasks }: SliceLimits): string {
  const lines = [
    '# A throttle of System Ranger. "sysranger release USER" lifts it.',
    '[Slice]',
    cpu && `CPUQuota=${cpu}%`,
    share && `CPUWeight=${share}`,
    memory && `MemoryHigh=${memory}`,
    tasks && `TasksMax=${tasks}`,
  ];
  return `${lines.filter(Boolean).join('\n')}\n`;
}
