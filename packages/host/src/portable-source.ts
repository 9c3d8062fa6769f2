import { cpus, loadavg, totalmem, uptime } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import type { Accounts } from './accounts/accounts.ts';
import { portableDevices } from './devices/portable-devices.ts';
import {
  type CpuTimes,
  type Filesystem,
  type HostProcess,
  type HostSource,
  MAX_COMMAND_BYTES,
  type MemoryUse,
  type ProcessDetails,
  type ProcessList,
  percentUsed,
  type SystemFacts,
} from './source.ts';
import { memoryInUse, sessions } from './system-facts.ts';
import { isWatchedType } from './usage.ts';

const STATES: Record<string, string> = {
  running: 'R',
  sleeping: 'S',
  blocked: 'D',
  stopped: 'T',
  zombie: 'Z',
  dead: 'X',
};
/** systeminformation caches its process list for this long. */
const LIST_CACHE_MS = 510;
/** systeminformation derives a start time from the age that ps prints in whole seconds, so it varies by this much. */
const START_JITTER_SECONDS = 2;

/** For hosts with no /proc: systeminformation runs ps and df. It is slower, and knows less. */
export class PortableSource implements HostSource {
  readonly live = true;
  readonly devices = portableDevices;
  private starts = new Map<number, number>();
  private listing?: Promise<ProcessList>;
  private listedAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly accounts: Accounts) {}

  /** Callers at one moment share one run of ps. */
  processes(): Promise<ProcessList> {
    this.listing ??= this.list().finally(() => {
      this.listing = undefined;
      this.listedAt = performance.now();
    });
    return this.listing;
  }

  async process(pid: number): Promise<HostProcess | undefined> {
    return (await this.processes()).processes.find((one) => one.pid === pid);
  }

  details(): (process: HostProcess) => ProcessDetails {
    return ({ start }) => ({ age: start ? Math.max(0, Math.round(Date.now() / 1000) - start) : null });
  }

  async proportionalSize(): Promise<undefined> {
    return undefined;
  }

  urgentFact(name: string): number | null {
    return name === 'loadavg' ? (loadavg()[0] ?? null) : null;
  }

  kernelName(): null {
    return null;
  }

  isContained(): boolean {
    return false;
  }

  async processCount(): Promise<number | null> {
    return this.starts.size || (await this.processes()).processes.length;
  }

  /** Outside Linux, a priority belongs to the whole process. */
  threads(pid: number): number[] {
    return [pid];
  }

  startTime({ start }: HostProcess): number {
    return start * 1000;
  }

  seconds(): null {
    return null;
  }

  systemFacts(): SystemFacts {
    const [one = null, loadavg5 = null, loadavg15 = null] = loadavg();
    return { loadavg: one, loadavg5, loadavg15, uptime: uptime(), numcpus: cpus().length || null, boot: null };
  }

  cpuTimes(): CpuTimes | null {
    const times = cpus().map((cpu) => cpu.times);
    const total = (state: keyof (typeof times)[number]): number => times.reduce((sum, one) => sum + one[state], 0);
    return times.length
      ? { busy: [total('user'), total('nice'), total('sys'), total('irq')], idle: [total('idle')] }
      : null;
  }

  memoryTotal = totalmem;
  memoryInUse = memoryInUse;
  sessions = sessions;

  async memoryUse(): Promise<MemoryUse> {
    const { mem } = await import('systeminformation/mem');
    const { total, available, swaptotal, swapfree } = await mem();
    return {
      mem: percentUsed(total, available),
      swap: swaptotal === 0 ? 0 : percentUsed(swaptotal ?? 0, swapfree ?? 0),
    };
  }

  isMounted(): boolean {
    return false;
  }

  staleMountChecker(): () => Promise<boolean> {
    return async () => false;
  }

  pressure(): null {
    return null;
  }

  async filesystems(): Promise<Filesystem[]> {
    const { fsSize } = await import('systeminformation/fs-size');
    const sizes = await fsSize();
    if (sizes.length === 0) throw new Error('df listed no filesystems');
    return sizes
      .filter(({ type }) => isWatchedType(type))
      .map(({ mount, fs, type, used, available, rw }) => ({
        path: mount,
        device: fs,
        type,
        identity: fs.startsWith('/') ? fs : mount,
        readonly: typeof rw === 'boolean' ? !rw : null,
        usage: async () => ({ used, available, inodes: null }),
      }));
  }

  private async list(): Promise<ProcessList> {
    const { processes } = await import('systeminformation/processes');
    await delay(Math.max(0, this.listedAt + LIST_CACHE_MS - performance.now()));
    const { list } = await processes();
    if (list.length === 0) throw new Error('ps listed no processes');

    const uids = await this.accounts.uidsOf(list.map(({ user }) => user));
    const found = list.map((one): HostProcess => {
      const started = Math.round(new Date(one.started ?? 0).getTime() / 1000) || 0;
      const known = this.starts.get(one.pid);
      const uid = uids.get(one.user) ?? null;
      const cmd = [[one.path, one.command].filter(Boolean).join('/'), one.params].join(' ').trim();
      return {
        pid: one.pid,
        start: known !== undefined && Math.abs(known - started) <= START_JITTER_SECONDS ? known : started,
        ppid: one.parentPid,
        name: one.name,
        cmd: cmd.length > MAX_COMMAND_BYTES ? `${cmd.slice(0, MAX_COMMAND_BYTES)}…` : cmd,
        uid,
        gid: null,
        realUid: uid,
        state: STATES[one.state] ?? null,
        zombie: one.state === 'zombie',
        kernel: one.state !== 'zombie' && (one.memVsz === 0 || one.parentPid === 0) && one.pid !== 1,
        nice: one.nice,
        threads: null,
        tty: null,
        size: one.memRss * 1024,
        time: one.cpuTime ?? null,
      };
    });
    this.starts = new Map(found.map(({ pid, start }) => [pid, start]));
    return { processes: found.sort((a, b) => a.pid - b.pid), complete: this.starts.has(1) };
  }
}
