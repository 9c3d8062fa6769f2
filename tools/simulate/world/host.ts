import { type Kernel, START, type WallClock } from '../kernel/kernel.ts';
import { type DaemonName, type Happening, MEBIBYTE, type Unreadable } from '../story/story.ts';
import { Files } from './files.ts';

export const USERS: Record<string, { uid: number; groups: string[] }> = {
  root: { uid: 0, groups: ['root'] },
  postgres: { uid: 110, groups: ['postgres'] },
  www: { uid: 120, groups: ['www'] },
  ann: { uid: 1001, groups: ['ann', 'staff'] },
  bob: { uid: 1002, groups: ['bob'] },
};
export const MEMORY_BYTES = 128 * 2 ** 30;
export const DISK_BYTES = 100 * 2 ** 30;
export const LOG = '/sim/log/app.log';
export const PID_FILE = '/sim/run/webd.pid';
export const OPTIONS_FILE = '/sim/etc/options';
export const FLAG_FILE = '/sim/etc/maintenance';
/** Seconds that each host has been up when a story begins. */
export const UPTIME = 300_000;
/** Above any pid that Linux gives out, so that no number here can be a real process. */
const FIRST_PID = 5_000_000;
const ROUTINE_LINE = 'the nightly job has found nothing to do\n';

export interface Process {
  pid: number;
  name: string;
  user: string;
  cmd: string;
  /** The true time of its start, in milliseconds. It is negative if it started before the story. */
  born: number;
  cpu: number;
  size: number;
  nice: number;
  /** Its CPU time in seconds, as of the true time `countedAt`. */
  cpuTime: number;
  countedAt: number;
  job?: number;
  daemon?: DaemonName;
  isHung?: boolean;
  onEnd?(): void;
}

/** What the monitor has done to a host. */
export type Effect = { at: number; host: string } & (
  | { kind: 'signal' | 'nice'; process: Readonly<Process> }
  | { kind: 'start'; daemon: DaemonName; copies: number }
  | { kind: 'run'; program: string; args: string[]; endsAt: number }
);

type Condition = Extract<Happening, { lasts: number }>['kind'];
/** What gets in the monitor's way on a host. */
export type Obstacle = Unreadable | 'slow disk' | 'slow network';

/** One simulated host: its true state, what happens to it, and what repairs do to it. */
export class SimulatedHost {
  readonly clock: WallClock = { offset: 0 };
  readonly files = new Files(() => this.kernel.wallTime(this.clock));
  readonly processes = new Map<number, Process>();
  /** The true time at which each error was written to the log, by its text. */
  readonly errors = new Map<string, number>();
  readonly effects: Effect[] = [];
  readonly rack: string;
  oomKills = 0;
  /** Called after each change of the host's state. */
  onChange = (): void => {};
  private readonly conditions: { kind: Condition; level: number }[] = [];
  private readonly obstacles: { obstacle: Obstacle; from: number; until: number }[] = [];
  private nextPid = FIRST_PID;
  private versions = 0;

  constructor(
    readonly name: string,
    readonly kernel: Kernel,
  ) {
    for (const name of ['webd', 'queued', 'fix', 'drain', 'resume']) this.files.create(`/sim/bin/${name}`, '', 0o755);
    for (const name of ['a', 'b']) this.files.create(`/sim/etc/${name}.conf`, 'version 0');
    this.rack = Number(name.at(-1)) % 2 === 1 ? 'a' : 'b';
    this.files.create(OPTIONS_FILE, `rack=${this.rack}\n`);
    this.files.create(LOG, `started\n${ROUTINE_LINE.repeat(9)}`);
    this.addProcess({ pid: 1, name: 'init', user: 'root', born: -UPTIME * 1000 });
    for (const daemon of ['webd', 'queued'] as const) this.addDaemon(daemon, -3600_000);
  }

  /** The level of a condition that holds now, such as 95 for a disk that is 95% full. */
  levelOf(kind: Condition): number | undefined {
    return this.conditions.findLast((one) => one.kind === kind)?.level;
  }

  obstruct(obstacle: Obstacle, seconds: number): void {
    this.obstacles.push({ obstacle, from: this.kernel.now, until: this.kernel.now + seconds * 1000 });
  }

  /** Whether it was in the way at some moment of this time. By default, whether it is now. */
  has(obstacle: Obstacle, from: number = this.kernel.now, to: number = from): boolean {
    return this.obstacles.some((one) => one.obstacle === obstacle && one.from <= to && from < one.until);
  }

  copiesOf(daemon: DaemonName): Process[] {
    return [...this.processes.values()].filter((one) => one.daemon === daemon);
  }

  /** How a port answers. A daemon that hangs never takes the connection. */
  portState(port: number): 'open' | 'closed' | 'silent' {
    if (port === 5432) return this.levelOf('database is down') ? 'closed' : 'open';
    const [server] = port === 8080 ? this.copiesOf('webd') : [];
    if (!server) return 'closed';
    return server.isHung ? 'silent' : 'open';
  }

  /** The host's wall clock at the moment when the process started, as the kernel would work it out now. */
  startTimeOf({ born }: Process): number {
    return START + born + this.clock.offset;
  }

  cpuTimeOf({ cpuTime, countedAt, cpu }: Readonly<Process>, at: number = this.kernel.now): number {
    return cpuTime + ((at - countedAt) / 1000) * (cpu / 100);
  }

  happen(happening: Happening): void {
    const job = 'job' in happening ? [...this.processes.values()].find((one) => one.job === happening.job) : undefined;
    switch (happening.kind) {
      case 'job starts': {
        const { name, user, cpu, megabytes, age } = happening;
        // Only a process that is there from the beginning can be older than the story.
        const born = this.kernel.now === 0 ? -age * 1000 : this.kernel.now;
        this.addProcess({ job: happening.job, name, user, cpu, size: megabytes * MEBIBYTE, born });
        break;
      }
      case 'job changes':
        if (job) this.change(job, happening.cpu, happening.megabytes && happening.megabytes * MEBIBYTE);
        break;
      case 'job leaks':
        if (job) this.leak(job, happening.megabytes * MEBIBYTE, this.kernel.now + happening.lasts * 1000);
        break;
      case 'job ends':
        if (job) this.end(job);
        break;
      case 'daemon dies':
        for (const copy of this.copiesOf(happening.daemon)) this.end(copy);
        break;
      case 'daemon hangs':
        for (const copy of this.copiesOf(happening.daemon)) copy.isHung = true;
        break;
      case 'file changes':
        this.files.create(happening.path, `version ${++this.versions}`);
        break;
      case 'error is logged':
        this.logError();
        break;
      case 'log is rotated':
        for (let copy = 20; copy >= 0; copy--)
          this.files.rename(copy > 0 ? `${LOG}.${copy}` : LOG, `${LOG}.${copy + 1}`);
        this.files.create(LOG, '');
        break;
      case 'log is kept short':
        for (let line = 0; line < happening.lines; line++) {
          this.files.append(LOG, ROUTINE_LINE);
          this.trimLog();
        }
        if (happening.withError) this.logError();
        this.trimLog();
        break;
      case 'kernel kills a process':
        this.oomKills++;
        break;
      default:
        this.begin(happening.kind, 'level' in happening ? happening.level : 1, happening.lasts);
    }
    this.onChange();
  }

  /** Returns false if there is no such process. A daemon that hangs, and a build, ignore TERM. */
  signal(pid: number, name: string): boolean {
    const process = this.processes.get(pid);
    if (!process) return false;
    this.effects.push({ ...this.here(), kind: 'signal', process: { ...process } });
    const ignoresIt = name !== 'SIGKILL' && (process.isHung || process.name === 'build');
    if (!ignoresIt) this.kernel.schedule(this.kernel.random.integer(1, 300), () => this.end(process));
    return true;
  }

  renice(process: Process, nice: number): void {
    this.effects.push({ ...this.here(), kind: 'nice', process: { ...process } });
    process.nice = nice;
    this.onChange();
  }

  startDaemon(daemon: DaemonName): Process {
    const process = this.addDaemon(daemon, this.kernel.now);
    this.effects.push({ ...this.here(), kind: 'start', daemon, copies: this.copiesOf(daemon).length });
    this.onChange();
    return process;
  }

  /** Returns the milliseconds that the program takes. */
  run(program: string, args: string[]): number {
    const takes = this.kernel.random.pick([0, 0, 0, 3000, 40_000]);
    this.effects.push({ ...this.here(), kind: 'run', program, args, endsAt: this.kernel.now + takes });
    return takes;
  }

  private here(): { at: number; host: string } {
    return { at: this.kernel.now, host: this.name };
  }

  private addProcess(given: Pick<Process, 'name' | 'user' | 'born'> & Partial<Process>): Process {
    const usual = { pid: ++this.nextPid, cmd: `/sim/bin/${given.name}`, cpu: 0, size: 20 * MEBIBYTE, nice: 0 };
    const process = { ...usual, cpuTime: 0, countedAt: this.kernel.now, ...given };
    this.processes.set(process.pid, process);
    return process;
  }

  private addDaemon(daemon: DaemonName, born: number): Process {
    const process = this.addProcess({ name: daemon, user: 'www', daemon, born });
    if (daemon === 'webd') {
      this.files.create(PID_FILE, `${process.pid}\n`);
      Object.assign(this.files.get(PID_FILE) ?? {}, { modified: this.startTimeOf(process) });
    }
    return process;
  }

  private change(process: Process, cpu: number = process.cpu, size: number = process.size): void {
    Object.assign(process, { cpuTime: this.cpuTimeOf(process), countedAt: this.kernel.now, cpu, size });
  }

  /** Adds so many bytes every ten seconds. */
  private leak(process: Process, bytes: number, until: number): void {
    if (this.kernel.now > until || !this.processes.has(process.pid)) return;
    process.size += bytes;
    this.onChange();
    this.kernel.schedule(10_000, () => this.leak(process, bytes, until));
  }

  private end(process: Process): void {
    if (!this.processes.delete(process.pid)) return;
    process.onEnd?.();
    this.onChange();
  }

  private logError(): void {
    const text = `ERROR ${this.name}-${this.errors.size + 1}.`;
    this.errors.set(text, this.kernel.now);
    this.files.append(LOG, `${text}\n`);
  }

  /** As `sed -i 1d` does. No error is taken away, since one that nobody could have read is not the monitor's loss. */
  private trimLog(): void {
    const [first = '', ...rest] = String(this.files.get(LOG)?.content).split('\n');
    if (rest.length > 2 && !first.includes('ERROR')) this.files.create(LOG, rest.join('\n'));
  }

  private begin(kind: Condition, level: number, seconds: number): void {
    const condition = { kind, level };
    const showFlag = (): void =>
      this.levelOf('flag file exists') ? this.files.create(FLAG_FILE, '') : this.files.remove(FLAG_FILE);
    this.conditions.push(condition);
    showFlag();
    this.kernel.schedule(seconds * 1000, () => {
      this.conditions.splice(this.conditions.indexOf(condition), 1);
      showFlag();
      this.onChange();
    });
  }
}

const hostsByClock = new WeakMap<WallClock, SimulatedHost>();

/** Lets the programs that run on this host reach it through Node's own functions. */
export function connectHost(host: SimulatedHost): SimulatedHost {
  hostsByClock.set(host.clock, host);
  return host;
}

/** The host on which the kernel's current program runs. */
export function currentHost({ current }: Kernel): SimulatedHost {
  const host = current && hostsByClock.get(current.clock);
  if (!host) throw new Error(`${current?.name ?? 'the simulation'} does not run on a watched host`);
  return host;
}
