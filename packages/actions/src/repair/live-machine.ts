import type { Daemon, Target } from '@sysranger/grammar';
import { anyThreadBelow, type Host, openProcess, processOfPidFile, reniceThreads } from '@sysranger/host';
import { formatGroups, isCalled } from '@sysranger/protocol';
import { type Clock, waitUntil } from '@sysranger/runtime';
import { processesOf } from './daemon-processes.ts';
import type { Candidate, HostChange, Machine, PinnedProcess } from './machine.ts';

const POLL_MS = 50;
const DETAIL_FIELDS = new Set(['age', 'parent', 'exe', 'cgroup', 'fds', 'groups']);

/** The machine that really signals, renices and changes this host. */
export class LiveMachine implements Machine {
  readonly isReal = true;
  readonly refusal?: string;
  private ancestry?: Promise<Set<number>>;

  constructor(
    private readonly host: Host,
    private readonly clock: Clock,
  ) {
    this.refusal = host.source.refusal;
  }

  async find(target: Target, _?: string, daemon?: Daemon): Promise<Candidate[]> {
    if (daemon) return processesOf(this.host, daemon);
    const { source } = this.host;
    if (target.kind === 'name') {
      const { processes } = await source.processes();
      return processes.filter((one) => isCalled(one, target.name) && !one.zombie).map((one) => ({ ...one }));
    }
    const found =
      target.kind === 'pid' ? await source.process(target.pid) : await processOfPidFile(source, target.path);
    return found && !found.zombie ? [{ ...found }] : [];
  }

  /** Like `find`, but with user names and all details filled in. It is for a dry run, which reads them only once. */
  readonly findWithDetails = async (target: Target, host: string, daemon?: Daemon): Promise<Candidate[]> => {
    const found = await Promise.all(
      (await this.find(target, host, daemon)).map((one) => this.reread(one, '', DETAIL_FIELDS)),
    );
    return found.filter((one) => one !== undefined);
  };

  async reread(seen: Candidate, _: string, fields: ReadonlySet<string>): Promise<Candidate | undefined> {
    const { source, accounts } = this.host;
    // Names are looked up first, so that nothing slow comes between the reading and the signal.
    await accounts.preload([{ uid: seen.uid ?? null, gid: seen.gid ?? null }], fields.has('groups'));
    const parent = fields.has('parent') && seen.ppid ? await source.process(seen.ppid) : undefined;
    const now = await source.process(seen.pid);
    if (!now || now.zombie || now.start !== seen.start || now.uid !== (seen.uid ?? null)) return undefined;
    // A kernel worker changes its name for each job. It should be refused as a kernel thread, not reported as gone.
    if (now.name !== seen.name && !now.kernel) return undefined;
    const groups = fields.has('groups') ? accounts.groupsOf(now.uid) : null;
    const named = {
      ...now,
      groups: groups && formatGroups(groups),
      user: accounts.userName(now.uid),
      group: accounts.groupName(now.gid),
    };
    const nameOfParent = parent?.pid === now.ppid ? parent.name : null;
    const parentName = now.ppid === 0 ? '' : nameOfParent;
    return { ...seen, ...named, ...source.details(fields)(now), parent: parentName };
  }

  async isMonitorOrAncestor(pid: number): Promise<boolean> {
    return (await this.monitorAndAncestors()).has(pid);
  }

  async monitorAndAncestors(): Promise<Set<number>> {
    if (this.refusal) return new Set();
    this.ancestry ??= this.traceAncestry().catch((error) => {
      this.ancestry = undefined;
      throw error;
    });
    return this.ancestry;
  }

  pin({ pid, start }: Candidate): PinnedProcess | undefined {
    const handle = openProcess(pid);
    const hasEnded = async (): Promise<boolean> => {
      const now = await this.host.source.process(pid);
      return !now || now.zombie || now.start !== start;
    };
    const ends = (limit: number): Promise<boolean> => waitUntil(this.clock, { limit, every: POLL_MS }, hasEnded);
    return handle && { signal: handle.signal, release: handle.close, ends };
  }

  hasNiceBelow({ pid, nice: current }: Candidate, nice: number): boolean {
    return this.host.source.live ? anyThreadBelow(this.host.source.threads(pid), nice) : (current ?? 0) < nice;
  }

  renice({ pid }: Candidate, nice: number): void {
    reniceThreads(() => this.host.source.threads(pid), nice);
  }

  inspect<T>(look: (host: Host) => Promise<T>): Promise<T> {
    return look(this.host);
  }

  change({ apply }: HostChange): Promise<string> {
    return apply(this.host);
  }

  /** The result can be cached: an orphan is adopted by one of its ancestors, so the monitor never gains a new one. */
  private async traceAncestry(): Promise<Set<number>> {
    const pids = new Set([process.pid]);
    for (let pid = process.ppid; pid > 1 && !pids.has(pid); pid = (await this.host.source.process(pid))?.ppid ?? 0)
      pids.add(pid);
    return pids;
  }
}
