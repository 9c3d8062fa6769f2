import type { Daemon, Target } from '@sysranger/grammar';
import type { Host } from '@sysranger/host';
import { processDetail } from '@sysranger/protocol';

/** A process that a repair may act on. It also carries the other fields of a process instance, for `Protect`. */
export type Candidate = {
  pid: number;
  start?: number | null;
  ppid?: number | null;
  name?: string | null;
  user?: string | null;
  uid?: number | null;
  gid?: number | null;
  realUid?: number | null;
  kernel?: boolean | null;
  zombie?: boolean;
  nice?: number | null;
  parent?: string | null;
  cpu?: number | null;
  size?: number | null;
  state?: string | null;
  groups?: string | null;
  /** Set if a replay invented this process because the recording lacks it. The value is its name in reports. */
  placeholder?: string;
  /** In a dry run or a replay: it would have been killed by now, or given this nice value. */
  killed?: boolean;
  reniced?: number;
};

/** A handle on one process. It never refers to another process, even if the pid is reused. */
export interface PinnedProcess {
  /** Returns false if it has gone. */
  signal(name: string): boolean;
  /** Returns whether it ended within this many milliseconds. */
  ends(within: number): Promise<boolean>;
  release(): void;
}

/** A change that a repair makes to the host, other than a signal or a nice value. */
export interface HostChange {
  /** The action's name. A `Test` block can make it fail by that name. */
  kind: string;
  /** What a dry run or a replay reports, in place of calling `apply`. */
  pretended: string;
  /** Makes the change and returns a description of it, or throws. */
  apply(host: Host): Promise<string>;
}

/** What repairs act on: this host, or a simulation of one. The errors that methods throw are worded for users. */
export interface Machine {
  /** False for a simulation. */
  readonly isReal: boolean;
  /** Why no repair can be made here at all, if that is so. */
  readonly refusal?: string;
  /** `daemon` is the block that the target names, if it names one. */
  find(target: Target, host: string, daemon?: Daemon): Promise<Candidate[]>;
  /**
   * The process as it is now; undefined if it has ended, or is no longer the same program of the same user. Fields that
   * are costly to read, such as `exe`, are read only if they are in `fields`.
   */
  reread(seen: Candidate, host: string, fields: ReadonlySet<string>): Promise<Candidate | undefined>;
  isMonitorOrAncestor(pid: number): Promise<boolean>;
  /** Opens a handle on the process. To confirm its identity, call `reread` after this, and again before each signal. */
  pin(seen: Candidate, host: string): PinnedProcess | undefined;
  /** Whether the process has a thread whose nice value is lower than `nice`. */
  hasNiceBelow(process: Candidate, nice: number): boolean;
  renice(process: Candidate, nice: number, host: string): void;
  /** Looks at the real host. A dry run or a replay does not, and gets undefined. */
  inspect<T>(look: (host: Host) => Promise<T>): Promise<T | undefined>;
  /** Makes any other change to the host, and says what was done. */
  change(change: HostChange): Promise<string>;
}

export function candidateKey({ pid, start, placeholder }: Candidate): string {
  return placeholder ?? `${pid}/${start}`;
}

export function describeCandidate({ pid, name, placeholder }: Candidate): string {
  return placeholder ?? processDetail(pid, name);
}
