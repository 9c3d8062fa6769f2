import { getPriority } from 'node:os';
import type { HostProcess } from '../source.ts';
import { runTimeOf } from '../syscalls.ts';
import { CommandLines } from './command-lines.ts';
import { fullName, mayBeCut, type Owner, type ProcessStat, parseStat, parseStatus } from './parse-process.ts';
import { type Absence, descriptorBudget, folderOf, ProcFiles } from './proc-files.ts';

export interface Units {
  pageBytes: number;
  ticksPerSecond: number;
}

interface Entry {
  /** The process's CPU clock in nanoseconds, and its `statm`. Both are taken just before its other files are read. */
  runTime?: number;
  memory?: string;
  /** The text of its `cgroup` file, as it was last read. */
  groups?: string;
  comm: string;
  process: HostProcess;
  scan: number;
}

/** In these states a process stays as it is until it runs. */
const ASLEEP_STATES = new Set<string | null>(['S', 'I']);

function niceOf(pid: number): number | undefined {
  try {
    return getPriority(pid);
  } catch {
    return undefined;
  }
}

/**
 * Scans the processes of /proc, and avoids reading again those that have not changed: most are asleep, and the kernel
 * is slow to format their files. Only a process itself can change its name, owner or command line, and its CPU clock
 * tells to the nanosecond whether it has run. Its memory, nice value and parent can change from outside, but those are
 * cheap to check. If nothing has changed, a scan returns the same object as the last scan did.
 */
export class ProcessTable {
  private readonly entries = new Map<number, Entry>();
  private readonly files: ProcFiles;
  private readonly commandLines: CommandLines;
  private scans = 0;
  private lastGroups?: string;

  /** `kind.own` means that the pids under `root` are those of our own pid namespace, so system calls can use them. */
  constructor(
    root: string,
    private readonly kind: { live: boolean; own: boolean },
    private readonly units: Units,
  ) {
    this.files = new ProcFiles(root, kind.own ? descriptorBudget() : 0);
    this.commandLines = new CommandLines(root);
  }

  async scan(pids: number[]): Promise<{ processes: HostProcess[]; unreadable: boolean }> {
    const scan = ++this.scans;
    const entries: Entry[] = [];
    let unreadable = false;
    // All counters are read before the first `await`, so that they describe the same moment.
    for (const pid of pids) {
      const before = this.entries.get(pid);
      const entry = this.refresh(pid, before);
      unreadable ||= entry === 'unreadable';
      if (typeof entry === 'string') {
        this.files.release(pid);
        continue;
      }
      entry.scan = scan;
      if (entry !== before) {
        entry.groups = entry.process.start === before?.process.start ? before.groups : undefined;
        this.entries.set(pid, entry);
      }
      entries.push(entry);
    }
    if (this.entries.size > entries.length) this.forgetEnded();
    for (const entry of entries) this.checkParent(entry);
    for (const entry of entries) if (entry.process.cmd === null) entry.process = await this.withCommandLine(entry);
    return { processes: entries.map(({ process }) => process), unreadable };
  }

  /** Reads one process afresh, using nothing from earlier scans. */
  async one(pid: number): Promise<HostProcess | Absence> {
    const entry = this.read(pid);
    return typeof entry === 'string' ? entry : this.withCommandLine(entry);
  }

  private forgetEnded(): void {
    for (const [pid, entry] of this.entries) {
      if (entry.scan === this.scans) continue;
      this.entries.delete(pid);
      this.files.release(pid);
    }
  }

  private refresh(pid: number, before: Entry | undefined): Entry | Absence {
    // The CPU clock is read first, so that any change during the reads below shows in the next scan.
    const runTime = this.kind.own ? runTimeOf(pid) : undefined;
    const memory = runTime === undefined ? undefined : this.files.memory(pid);
    const idleEntry = runTime !== undefined && runTime === before?.runTime ? before : undefined;
    if (idleEntry && memory !== undefined && memory === idleEntry.memory) {
      if (ASLEEP_STATES.has(idleEntry.process.state) && niceOf(pid) === idleEntry.process.nice) return idleEntry;
    }
    const entry = this.read(pid, idleEntry, before?.process);
    if (typeof entry !== 'string') [entry.runTime, entry.memory] = [runTime, memory];
    return entry;
  }

  /** Reads the process again if its parent has gone, since an orphan gets a new parent without running. */
  private checkParent(entry: Entry): void {
    const { pid, ppid, start } = entry.process;
    const parent = this.entries.get(ppid)?.process;
    if (ppid === 0 || entry.runTime === undefined || (parent && !parent.zombie && parent.start <= start)) return;
    const now = this.read(pid, entry);
    if (typeof now !== 'string' && now.process.start === start) entry.process = now.process;
  }

  /**
   * `idleEntry` is the last entry of a process that has not run since, so its owner and command line are reused.
   * Otherwise `cmd` is left null for `withCommandLine` to read, except for a kernel thread.
   */
  private read(pid: number, idleEntry?: Entry, earlier?: HostProcess): Entry | Absence {
    const line = this.files.read(pid, 'stat');
    if (typeof line === 'string') return line;
    const stat = parseStat(line.text);
    if (!stat) return line.text === '' ? 'gone' : 'unreadable';
    const same =
      idleEntry?.process.start === stat.start && idleEntry.comm === stat.name ? idleEntry.process : undefined;
    const thread = stat.state === 'Z' && stat.threads > 1 ? this.files.liveThread(pid) : undefined;
    if (thread) {
      stat.state = thread.stat.state;
      stat.residentPages = thread.stat.residentPages;
      stat.nice = thread.stat.nice;
    }
    const knownOwner = same ?? (earlier && !thread && this.hasSameOwner(earlier, stat) ? earlier : undefined);
    const status = knownOwner ? undefined : this.files.read(folderOf({ pid, liveThread: thread?.id }), 'status');
    if (status === 'gone' && this.kind.live) return status;
    const owner = knownOwner ?? parseStatus(typeof status === 'object' ? status.text : '');
    const naming = same ?? {
      name: stat.kernel || !mayBeCut(stat.name) ? stat.name : null,
      cmd: stat.kernel ? `[${stat.name}]` : null,
    };
    const process = this.toProcess(pid, stat, owner, naming, thread?.id);
    return { runTime: undefined, memory: undefined, groups: undefined, comm: stat.name, scan: 0, process };
  }

  /**
   * Only the effective ids are looked at again. The real user matters for a process on a terminal, and for one that
   * runs with another user's rights, so those have their `status` read in full.
   */
  private hasSameOwner(earlier: HostProcess, { start, tty }: ProcessStat): boolean {
    const isOrdinary = earlier.start === start && tty === 0 && earlier.realUid === earlier.uid;
    return this.kind.own && isOrdinary && this.files.isOwnedBy(earlier.pid, earlier);
  }

  private async withCommandLine({ process, comm }: Entry): Promise<HostProcess> {
    const args = process.cmd === null ? await this.commandLines.read(folderOf(process), process.uid) : undefined;
    if (!args) return process;
    const name = this.restoreName(process, comm, args);
    return { ...process, name, cmd: args.join(' ') || `[${name ?? comm}]` };
  }

  /** A program that has written over its command line can still be told by the path of its executable. */
  private restoreName(process: HostProcess, comm: string, args: string[]): string | null {
    const name = fullName(comm, args);
    if (name !== comm || !mayBeCut(comm) || process.zombie) return name;
    const exe = this.files.executable(folderOf(process));
    return exe === undefined && args.length === 0 ? null : fullName(comm, exe ? [exe] : []);
  }

  /** The text of its `cgroup` file. For a process of the last scan, the known text serves if it `isStillIn` those groups. */
  controlGroups(process: HostProcess, isStillIn: (pid: number, groups: string) => boolean): string | undefined {
    const scanned = this.entries.get(process.pid);
    const entry = scanned?.process === process && this.kind.own && !process.liveThread ? scanned : undefined;
    if (entry?.groups !== undefined && isStillIn(process.pid, entry.groups)) return entry.groups;
    const found = this.files.read(folderOf(process), 'cgroup');
    const text = typeof found === 'string' ? undefined : found.text;
    // Most processes have the same text as the one before them, and sharing it saves memory and comparisons.
    if (text !== this.lastGroups) this.lastGroups = text;
    if (entry) entry.groups = this.lastGroups;
    return this.lastGroups;
  }

  executable(process: HostProcess): string | null {
    return this.files.executable(folderOf(process)) ?? null;
  }

  private toProcess(
    pid: number,
    stat: ProcessStat,
    { uid, gid, realUid }: Owner,
    { name, cmd }: Pick<HostProcess, 'name' | 'cmd'>,
    liveThread: number | undefined,
  ): HostProcess {
    return {
      pid,
      start: stat.start,
      ppid: stat.ppid,
      name,
      cmd,
      uid,
      gid,
      realUid,
      state: stat.state,
      // A process whose first thread has exited shows Z while its other threads run on.
      zombie: (stat.state === 'Z' || stat.state === 'X') && stat.threads <= 1,
      kernel: stat.kernel,
      nice: stat.nice,
      threads: stat.threads,
      tty: stat.tty,
      size: stat.residentPages * this.units.pageBytes,
      time: stat.ticks / this.units.ticksPerSecond,
      childTime: stat.childTicks / this.units.ticksPerSecond,
      liveThread,
    };
  }
}
