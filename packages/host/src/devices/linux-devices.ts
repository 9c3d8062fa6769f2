import { percentUsed } from '../source.ts';
import { clockStatus } from '../syscalls.ts';
import type { Devices, Disk, NetworkInterface, Sensor } from './devices.ts';
import { readDisks } from './disks.ts';
import { readInterfaces } from './interfaces.ts';
import { readSensors } from './sensors.ts';
import { namesAt, numberAt, textAt, toNumber } from './sysfs.ts';

/** Reads /proc and /sys, or trees that are laid out like them. */
export class LinuxDevices implements Devices {
  constructor(
    private readonly proc: string,
    private readonly sys: string,
    private readonly live: boolean,
  ) {}

  interfaces = async (): Promise<NetworkInterface[]> => readInterfaces(this.proc, this.sys);
  disks = async (): Promise<Disk[]> => readDisks(this.proc, this.sys);
  sensors = (): Promise<Sensor[]> => readSensors(this.sys);

  systemCounters(fields: ReadonlySet<string>): Record<string, number | null> {
    const line = (file: string, name: string) => (): number | null =>
      toNumber(new RegExp(`^${name} (\\d+)`, 'm').exec(textAt(`${this.proc}/${file}`) ?? '')?.[1]);
    return readWanted(fields, {
      switches: line('stat', 'ctxt'),
      oomkills: line('vmstat', 'oom_kill'),
      majorfaults: line('vmstat', 'pgmajfault'),
      memoryerrors: () => this.memoryErrors('ce_count'),
      memoryfailures: () => this.memoryErrors('ue_count'),
    });
  }

  async systemLevels(fields: ReadonlySet<string>): Promise<Record<string, number | boolean | null>> {
    const share = (used?: number | null, most?: number | null): number | null =>
      used == null || !most ? null : percentUsed(most, most - used);
    const conntrack = `${this.proc}/sys/net/netfilter/nf_conntrack`;
    const clock = (): ReturnType<typeof clockStatus> => (this.live ? clockStatus() : undefined);
    return readWanted<number | boolean | null>(fields, {
      fds: () => {
        const [allocated, , most] = textAt(`${this.proc}/sys/fs/file-nr`)?.split(/\s+/).map(Number) ?? [];
        return share(allocated, most);
      },
      conntrack: () => share(numberAt(`${conntrack}_count`), numberAt(`${conntrack}_max`)),
      synchronised: () => clock()?.synchronised ?? null,
      clockoffset: () => clock()?.offset ?? null,
    });
  }

  /** Unknown on a host without a driver for ECC memory. See Documentation/admin-guide/ras.rst in the kernel's source. */
  private memoryErrors(file: string): number | null {
    const folder = `${this.sys}/devices/system/edac/mc`;
    const counts = namesAt(folder).flatMap((name) =>
      /^mc\d+$/.test(name) ? (numberAt(`${folder}/${name}/${file}`) ?? []) : [],
    );
    return counts.length > 0 ? counts.reduce((sum, count) => sum + count, 0) : null;
  }
}

function readWanted<T>(fields: ReadonlySet<string>, readers: Record<string, () => T>): Record<string, T> {
  return Object.fromEntries(
    Object.entries(readers).flatMap(([name, read]) => (fields.has(name) ? [[name, read()]] : [])),
  );
}
