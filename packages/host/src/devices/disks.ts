import type { Disk } from './devices.ts';
import { namesAt, numberAt, textAt } from './sysfs.ts';

// See Documentation/admin-guide/iostats.rst and md.rst in the kernel's source.

const SECTOR_BYTES = 512;
const NOT_A_DISK = /^(loop|z?ram|fd|sr)\d+$/;

function readArray(folder: string): Pick<Disk, 'type' | 'degraded' | 'faulty' | 'state'> | undefined {
  const state = textAt(`${folder}/array_state`);
  if (state === null) return undefined;
  const members = namesAt(folder).filter((name) => name.startsWith('dev-'));
  const action = textAt(`${folder}/sync_action`);
  // The container of a firmware RAID is always inactive. The arrays in it are devices of their own.
  const isContainer = /^external:[a-z]/.test(textAt(`${folder}/metadata_version`) ?? '');
  const isStopped = state === 'inactive' || state === 'broken' || state === 'clear';
  const activity = action && action !== 'idle' ? action : 'active';
  return {
    type: isContainer ? 'container' : textAt(`${folder}/level`) || 'raid',
    // An array without redundancy has no such file.
    degraded: (numberAt(`${folder}/degraded`) ?? 0) > 0 || state === 'broken',
    faulty: members.filter((name) => textAt(`${folder}/${name}/state`)?.includes('faulty')).length,
    state: isStopped ? state : activity,
  };
}

export function readDisks(proc: string, sys: string): Disk[] {
  const table = textAt(`${proc}/diskstats`);
  if (table === null) return [];
  const whole = new Set(namesAt(`${sys}/block`));
  return table.split('\n').flatMap((line): Disk[] => {
    const [, , device = '', ...numbers] = line.trim().split(/\s+/);
    const name = device.replaceAll('/', '!');
    if (!whole.has(name) || NOT_A_DISK.test(name)) return [];
    const count = (index: number, scale: number = 1): number | null =>
      numbers[index] === undefined ? null : Number(numbers[index]) * scale;
    const mapped = textAt(`${sys}/block/${name}/dm/name`);
    const plain = { type: mapped ? 'mapper' : 'disk', degraded: false, faulty: 0, state: '' };
    const counters = {
      ...{ reads: count(0), read: count(2, SECTOR_BYTES), readTime: count(3, 0.001) },
      ...{ writes: count(4), written: count(6, SECTOR_BYTES), writeTime: count(7, 0.001) },
      ...{ busyTime: count(9, 0.001), queueTime: count(10, 0.001) },
    };
    return [
      { name: mapped || device, ...(readArray(`${sys}/block/${name}/md`) ?? plain), inFlight: count(8) ?? 0, counters },
    ];
  });
}
