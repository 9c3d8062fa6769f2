import type { Devices } from './devices/devices.ts';

/** Null is unknown. Sizes are bytes and times are seconds. */
export interface HostProcess {
  pid: number;
  /** Clock ticks after boot; without /proc, seconds since the epoch. */
  start: number;
  ppid: number;
  /** Null if the kernel may have cut it short, and the rest cannot be read. */
  name: string | null;
  cmd: string | null;
  uid: number | null;
  gid: number | null;
  /** Who started it. It differs from `uid` in a setuid program. */
  realUid: number | null;
  state: string | null;
  /** It has exited, and only waits for its parent. */
  zombie: boolean;
  kernel: boolean;
  nice: number | null;
  size: number | null;
  time: number | null;
  /** The CPU time of the children that have ended and that it has waited for. */
  childTime?: number;
  /** If its first thread has exited while others run on: one of those. Its memory and files show only there. */
  liveThread?: number;
  threads: number | null;
  /** The device number of its controlling terminal, or 0. */
  tty: number | null;
}

/** The fields of a process that are read only if a rule uses them. */
export type ProcessDetails = Partial<{
  age: number | null;
  exe: string | null;
  cgroup: string | null;
  fds: number | null;
}>;

/** In per cent. */
export interface MemoryUse {
  mem: number | null;
  swap: number | null;
}

export interface ProcessList {
  /** In order of pid. */
  processes: HostProcess[];
  /** False if some processes could not be seen, so that no count can be trusted. */
  complete: boolean;
  /** Some could not be read although this user may see them, so one that is not listed has not necessarily ended. */
  missed?: boolean;
}

export interface SystemFacts {
  loadavg: number | null;
  loadavg5: number | null;
  loadavg15: number | null;
  uptime: number | null;
  numcpus: number | null;
  boot: string | null;
}

export interface Usage {
  used: number;
  available: number;
  /** The percentage of inodes in use. Null if the filesystem has no fixed number of them. */
  inodes: number | null;
  inodeCounts?: { used: number; free: number };
}

export interface Filesystem {
  path: string;
  device: string;
  type: string;
  /** The same for all the mounts of one filesystem. */
  identity: string;
  readonly: boolean | null;
  /** `stale` if the mount gives no answer in time or has lost its server. Null if it cannot be measured otherwise. */
  usage(): Promise<Usage | 'stale' | null>;
}

/** Counters of time spent in each state, summed over all processors. A system that lacks a state has a shorter list. */
export interface CpuTimes {
  /** User, nice, system, interrupts, soft interrupts and steal. */
  busy: number[];
  /** Idle, and waiting for I/O. */
  idle: number[];
}

/** Where facts about the host come from: /proc, or the portable way. */
export interface HostSource {
  /** True for this host's real processes, and false for a directory that is read in place of /proc. */
  readonly live: boolean;
  /** Why its pids must not be signalled, if that is so. */
  readonly refusal?: string;
  readonly devices: Devices;
  /** Lists all processes. If one is the same object as in the previous list, that process has not changed. */
  processes(): Promise<ProcessList>;
  /** As it is at this moment, or undefined if there is none. */
  process(pid: number): Promise<HostProcess | undefined>;
  /** Returns a function that reads a process's details. Only those that are named in `fields` need be read. */
  details(fields: ReadonlySet<string>): (process: HostProcess) => ProcessDetails;
  /**
   * A process's memory with each shared page divided among those that share it. The read may never return. It is 0 if
   * the process has ended, and undefined if this host or this user cannot have that figure.
   */
  proportionalSize(process: Pick<HostProcess, 'pid' | 'liveThread'>): Promise<number | undefined>;
  /** A fact that `urgent` may name, at this moment. Null where it cannot be read cheaply. */
  urgentFact(name: string): number | null;
  /** The name that the kernel keeps, which is at most 15 bytes. */
  kernelName(pid: number): string | null;
  /** Whether the process is in a container, or another pid namespace below the monitor's. */
  isContained(pid: number): boolean;
  processCount(): Promise<number | null>;
  threads(pid: number): number[];
  /** In milliseconds since the epoch. */
  startTime(process: HostProcess): number | null;
  /** Seconds on the clock by which CPU time is counted, which never steps. */
  seconds(): number | null;
  systemFacts(): SystemFacts;
  cpuTimes(): CpuTimes | null;
  memoryTotal(): number | null;
  memoryInUse(): Promise<number | null>;
  memoryUse(): Promise<MemoryUse>;
  pressure(resource: 'cpu' | 'memory' | 'io'): number | null;
  sessions(): Promise<number | null>;
  filesystems(): Promise<Filesystem[]>;
  /** Whether something is mounted there that `filesystems` leaves out. */
  isMounted(path: string): boolean;
  /**
   * Returns a function that tells whether a path is on a mount that does not answer, without touching the path. That
   * function probes each mount at most once.
   */
  staleMountChecker(): (path: string) => Promise<boolean>;
}

/** A command line is cut here, and then ends with an ellipsis. */
export const MAX_COMMAND_BYTES = 4096;

/** The percentage of `total` that is in use; null if the total is 0, or if either number is unknown. */
export function percentUsed(total: number, free: number): number | null {
  const share = Math.round(((total - free) / total) * 10_000) / 100;
  return total > 0 && share >= 0 ? share : null;
}
