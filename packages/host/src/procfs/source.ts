import { existsSync, readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Devices } from '../devices/devices.ts';
import { LinuxDevices } from '../devices/linux-devices.ts';
import type {
  CpuTimes,
  Filesystem,
  HostProcess,
  HostSource,
  MemoryUse,
  ProcessDetails,
  ProcessList,
  SystemFacts,
} from '../source.ts';
import { sessions } from '../system-facts.ts';
import { reachable, UsageProbe } from '../usage.ts';
import { GroupMembers } from './group-members.ts';
import { KeptFiles } from './kept-files.ts';
import { orNull } from './or-null.ts';
import { type Mount, parseMountinfo } from './parse-mountinfo.ts';
import { parseCgroup, parseNamespaceDepth, parsePss, parseStat } from './parse-process.ts';
import {
  bytesIn,
  parseAuxv,
  parseCpuCount,
  parseCpuTimes,
  parseFirstNumber,
  parseMemoryInUse,
  parseMemoryUse,
  parsePressure,
  parseShrinkableArc,
} from './parse-system.ts';
import { classifyReadError, folderOf } from './proc-files.ts';
import { ProcessTable } from './process-table.ts';
import { programChecker } from './program-origin.ts';

const AT_PAGESZ = 6;
const AT_CLKTCK = 17;
const SMAPS_BYTES = 512;
const ARC_STATS = 'spl/kstat/zfs/arcstats';

function readOrEmpty(path: string): Buffer {
  return orNull(() => readFileSync(path)) ?? Buffer.alloc(0);
}

function numberedEntries(folder: string): number[] {
  return readdirSync(folder)
    .map(Number)
    .filter((number) => Number.isInteger(number) && number >= 0)
    .sort((a, b) => a - b);
}

/** Reads Linux's /proc, or a tree laid out like it. */
export class ProcfsSource implements HostSource {
  readonly live: boolean;
  private readonly root: string;
  readonly refusal?: string;
  readonly devices: Devices;
  private readonly ticksPerSecond: number;
  private readonly table: ProcessTable;
  private listing?: number[];
  private readonly kept: KeptFiles;
  private readonly hasZfs: boolean;
  /**
   * A process that has not run is the same object from one scan to the next. Its program can be renamed meanwhile, so
   * each scan reads the path. The slower check of where the file came from is repeated only if the path has changed.
   */
  private readonly programs = new WeakMap<HostProcess, { path: string; exe: string }>();
  private readonly groupMembers = new GroupMembers();
  private readonly probe = new UsageProbe();

  constructor(tree?: string) {
    this.live = tree === undefined;
    this.root = tree ?? '/proc';
    this.devices = new LinuxDevices(this.root, `${this.root}/../sys`, this.live);
    this.kept = new KeptFiles(this.root, this.live);
    this.hasZfs = this.text(ARC_STATS) !== '';
    if (!this.live) this.refusal = 'repairs are refused while --procfs stands in for /proc';
    // If /proc is of another pid namespace, kill(2) would take its pids to mean other processes.
    else if (orNull(() => readlinkSync('/proc/self')) !== String(process.pid))
      this.refusal = 'repairs are refused, since /proc belongs to another pid namespace';
    const auxv = parseAuxv(readOrEmpty('/proc/self/auxv'), /64|s390x/.test(process.arch));
    this.ticksPerSecond = auxv.get(AT_CLKTCK) ?? 100;
    this.table = new ProcessTable(
      this.root,
      { live: this.live, own: !this.refusal },
      {
        pageBytes: auxv.get(AT_PAGESZ) ?? 4096,
        ticksPerSecond: this.ticksPerSecond,
      },
    );
  }

  async processes(): Promise<ProcessList> {
    const pids = this.pids();
    const { processes, unreadable } = await this.table.scan(pids);
    const missed = unreadable && !this.hasHidepid();
    return { processes, complete: !unreadable && !this.hidesProcesses(pids), missed };
  }

  async process(pid: number): Promise<HostProcess | undefined> {
    const found = await this.table.one(pid);
    if (found === 'unreadable') throw new Error(`cannot read ${this.root}/${pid}/stat`);
    return found === 'gone' ? undefined : found;
  }

  details(fields: ReadonlySet<string>): (process: HostProcess) => ProcessDetails {
    const uptime = fields.has('age') ? this.seconds() : null;
    const [exe, cgroup, fds] = ['exe', 'cgroup', 'fds'].map((field) => fields.has(field));
    const isHostsFile = programChecker();
    const programOf = (process: HostProcess): string | null => {
      const path = this.table.executable(process);
      if (path === null) return null;
      const known = this.programs.get(process);
      if (known?.path === path) return known.exe;
      const exe = this.refusal || isHostsFile(folderOf(process), path) ? path : `namespace:${path}`;
      this.programs.set(process, { path, exe });
      return exe;
    };
    const cgroups = new Map<string, string | null>();
    let checker: ReturnType<GroupMembers['checker']> | undefined;
    const isStillIn = (pid: number, groups: string): boolean => {
      checker ??= this.groupMembers.checker(this.mounts());
      return checker(pid, groups);
    };
    const cgroupOf = (process: HostProcess): string | null => {
      const text = this.table.controlGroups(process, isStillIn) ?? '';
      const path = cgroups.get(text) ?? parseCgroup(text);
      cgroups.set(text, path);
      return path;
    };
    const exeOf = (process: HostProcess): string | null => (process.kernel || process.zombie ? '' : programOf(process));
    return (process) => ({
      age: uptime === null ? null : Math.max(0, Math.round((uptime - process.start / this.ticksPerSecond) * 100) / 100),
      exe: exe ? exeOf(process) : null,
      cgroup: cgroup ? cgroupOf(process) : null,
      fds: fds ? orNull(() => this.countDescriptors(folderOf(process))) : null,
    });
  }

  async proportionalSize(process: Pick<HostProcess, 'pid' | 'liveThread'>): Promise<number | undefined> {
    const folder = `${this.root}/${folderOf(process)}`;
    try {
      // `readFile` would take 64 KiB for each process, and so keep the garbage collector busy. Pss is on the third line.
      const file = await open(`${folder}/smaps_rollup`);
      const start = await file.read(Buffer.allocUnsafe(SMAPS_BYTES), 0, SMAPS_BYTES).finally(() => file.close());
      return parsePss(start.buffer.toString('latin1', 0, start.bytesRead));
    } catch (error) {
      // A zombie gives ESRCH. ENOENT alone proves nothing, since Linux before 4.14 lacks the file.
      const hasEnded = (error as NodeJS.ErrnoException).code === 'ESRCH' || !existsSync(folder);
      return hasEnded ? 0 : undefined;
    }
  }

  urgentFact(name: string): number | null {
    if (name === 'mem' || name === 'swap') return this.readMemoryUse()[name];
    if (name === 'numprocs') return this.pids().length;
    return name === 'loadavg'
      ? parseFirstNumber(this.kept.read('loadavg'))
      : this.pressure(name.replace('pressure_', ''));
  }

  kernelName(pid: number): string | null {
    return parseStat(this.text(`${pid}/stat`))?.name ?? null;
  }

  isContained(pid: number): boolean {
    return parseNamespaceDepth(this.text(`${pid}/status`)) > parseNamespaceDepth(this.text('self/status'));
  }

  async processCount(): Promise<number | null> {
    const pids = this.pids();
    return this.hidesProcesses(pids) ? null : pids.length;
  }

  threads(pid: number): number[] {
    try {
      return numberedEntries(`${this.root}/${pid}/task`);
    } catch (error) {
      if (classifyReadError(error) === 'gone') return [];
      throw error;
    }
  }

  startTime({ start }: HostProcess): number | null {
    const uptime = this.seconds();
    return uptime === null ? null : Date.now() - (uptime - start / this.ticksPerSecond) * 1000;
  }

  seconds(): number | null {
    return parseFirstNumber(this.text('uptime'));
  }

  systemFacts(): SystemFacts {
    const [loadavg = null, loadavg5 = null, loadavg15 = null] = this.text('loadavg').split(' ').map(parseFirstNumber);
    return {
      loadavg,
      loadavg5,
      loadavg15,
      uptime: this.seconds(),
      numcpus: parseCpuCount(this.text('stat')),
      boot: this.text('sys/kernel/random/boot_id').trim() || null,
    };
  }

  cpuTimes(): CpuTimes | null {
    return parseCpuTimes(this.text('stat'));
  }

  memoryTotal(): number | null {
    return bytesIn(this.kept.read('meminfo'), 'MemTotal') || null;
  }

  async memoryInUse(): Promise<number | null> {
    return parseMemoryInUse(this.kept.read('meminfo'), this.shrinkableCache());
  }

  async memoryUse(): Promise<MemoryUse> {
    return this.readMemoryUse();
  }

  pressure(resource: string): number | null {
    return parsePressure(this.kept.read(`pressure/${resource}`));
  }

  async sessions(): Promise<number | null> {
    return this.live ? sessions() : null;
  }

  async filesystems(): Promise<Filesystem[]> {
    const mounts = this.mounts();
    if (mounts.length === 0) throw new Error(`found no mounts in ${this.root}/self/mountinfo`);
    return this.probe.filesystemsOf(mounts);
  }

  isMounted(path: string): boolean {
    // autofs only marks the place where something would be mounted.
    return reachable(this.mounts()).some((mount) => mount.path === path && mount.type !== 'autofs');
  }

  staleMountChecker(): (path: string) => Promise<boolean> {
    return this.probe.staleMountChecker(this.mounts());
  }

  /** Cached for one turn of the event loop, so that a cycle's `processCount` and `processes` list /proc only once. */
  private pids(): number[] {
    if (!this.listing) setImmediate(() => (this.listing = undefined));
    this.listing ??= numberedEntries(this.root);
    return this.listing;
  }

  /** From Linux 6.2 the size of the fd directory is the count, which avoids listing what may be a million entries. */
  private countDescriptors(owner: string): number {
    const folder = `${this.root}/${owner}/fd`;
    const size = this.live ? statSync(folder).size : 0;
    return size > 0 ? size : readdirSync(folder).length;
  }

  private readMemoryUse(): MemoryUse {
    return parseMemoryUse(this.kept.read('meminfo'), this.shrinkableCache());
  }

  private shrinkableCache(): number {
    return this.hasZfs ? parseShrinkableArc(this.kept.read(ARC_STATS)) : 0;
  }

  private mounts(): Mount[] {
    return parseMountinfo(this.text('self/mountinfo') || this.text('1/mountinfo'));
  }

  /** Under hidepid, whoever can see init can see everything. */
  private hidesProcesses(pids: number[]): boolean {
    return pids[0] !== 1 && this.hasHidepid();
  }

  private hasHidepid(): boolean {
    const proc = this.mounts().findLast(({ path }) => path === '/proc');
    return /hidepid=(?!0|off)/.test(proc?.superOptions ?? '');
  }

  private text(name: string): string {
    return readOrEmpty(`${this.root}/${name}`).toString();
  }
}
