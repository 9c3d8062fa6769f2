import { memoryCounter, readCgroupFile } from './cgroup.ts';
import type { UnitProperties } from './systemctl.ts';

// The four limits of a throttle, as systemd and the kernel write them. See systemd.resource-control(5).

/** `cpu` is in per cent of one core, `share` is a CPUWeight, and `memory` is in bytes. One that is absent is not set. */
export type SliceLimits = Partial<Record<'cpu' | 'share' | 'memory' | 'tasks', number>>;

export const LIMIT_NAMES = ['cpu', 'share', 'memory', 'tasks'] as const;
export const LIMIT_PROPERTIES = ['CPUQuotaPerSecUSec', 'CPUWeight', 'MemoryHigh', 'MemoryMax', 'TasksMax'];

/** The tasks that a login and a few commands need: sshd, a shell, its start-up scripts, and the user's own systemd. */
const TASKS_FOR_LOGIN = 20;
/** Each change of a limit reloads systemd, so a limit on tasks is lowered only once it can fall by this share. */
const TASKS_STEP = 0.1;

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
function lowestMemoryLimit(cgroup: string, top: string): number {
  const stat = readCgroupFile(cgroup, 'memory.stat', top) ?? '';
  const bytes = (name: string): number => memoryCounter(stat, name) ?? 0;
  const fileCache = Math.max(0, bytes('active_file') + bytes('inactive_file') - bytes('file_mapped'));
  const held = Number(readCgroupFile(cgroup, 'memory.current', top) ?? 0) - fileCache - bytes('slab_reclaimable');
  return Math.ceil((held * 1.1) / 2 ** 20) * 2 ** 20;
}

/**
 * Leaves room for a login, so that the user can clean up. A fork storm takes that room at once, so a limit that is in
 * force is never raised to give more. It follows the user's tasks down to what was asked for.
 */
function tasksLimit(wanted: number, inForce: number, held: number): number {
  const lowest = held + TASKS_FOR_LOGIN;
  if (lowest <= wanted) return wanted;
  return lowest <= inForce * (1 - TASKS_STEP) ? lowest : Math.max(wanted, inForce);
}

/**
 * The limits that a throttle asks for, raised where the control group already holds more. `before` is what the throttle
 * last asked for and set. `top` is a directory that stands for "/".
 */
export function bearableLimits(
  cgroup: string,
  wanted: SliceLimits,
  before?: { wanted: SliceLimits; limits: SliceLimits },
  top: string = '',
): SliceLimits {
  const limits = { ...wanted };
  if (wanted.memory !== undefined) {
    // A limit that is in force is not raised as the user grows up to it.
    const inForce = before?.limits.memory ?? Infinity;
    const isRenewal = wanted.memory === before?.wanted.memory && inForce < Infinity;
    limits.memory = Math.max(wanted.memory, isRenewal ? inForce : Math.min(inForce, lowestMemoryLimit(cgroup, top)));
  }
  if (wanted.tasks !== undefined) {
    // While the user is logged out there is no control group, and so no task in it.
    const held = numberIn(readCgroupFile(cgroup, 'pids.current', top)) ?? 0;
    limits.tasks = tasksLimit(wanted.tasks, before?.limits.tasks ?? Infinity, held);
  }
  return limits;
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
