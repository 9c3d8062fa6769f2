import type { Target } from '@sysranger/grammar';
import { daemonNamed } from '@sysranger/grammar';
import { programNamesOf } from '@sysranger/host';
import type { Instance } from '@sysranger/protocol';
import {
  descriptionOf,
  hasProcesses,
  isThreadName,
  listsProcesses,
  namesBehindThreadName,
  type RepairResult,
} from '@sysranger/protocol';
import { describeTarget } from '../model/describe-target.ts';
import { type Protects, type Refusal, refusalOf } from './guards.ts';
import type { Job } from './job.ts';
import type { Candidate, Machine } from './machine.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';
import { combineResults, gone } from './results.ts';

/** Finds the processes that a repair is for, and lets through only those that no guard protects. */
export class ProcessGuard {
  constructor(
    private readonly machine: Machine,
    private readonly recentSnapshots: RecentSnapshots,
    private readonly protects: Protects,
  ) {}

  /**
   * Calls `act` with the unprotected processes of `target` or, without one, of the job's instance. Combines the results
   * into one.
   */
  async actOn(
    target: Target | undefined,
    job: Job,
    act: (processes: Candidate[]) => Promise<RepairResult[]>,
  ): Promise<RepairResult> {
    const { command, heading } = job;
    const candidates = target
      ? await this.machine.find(
          target,
          command.host,
          target.kind === 'name' ? daemonNamed(job.daemons, [target.name]) : undefined,
        )
      : this.recentSnapshots.members(command, heading);
    if (candidates.length === 0 && (target || descriptionOf(heading.collector).addsMissing)) {
      // This is a failure and not "gone", so that `[kill] restart(x)` goes on when x was dead already.
      const wanted = describeTarget(target ?? { kind: 'name', name: command.instance });
      return { result: 'failed', detail: `there is no process ${wanted}` };
    }
    // The combined result names only the first process, which should be the one that matters: the job, and not its shell.
    const busiestFirst = candidates.toSorted((a, b) => (b.cpu ?? 0) - (a.cpu ?? 0) || (b.size ?? 0) - (a.size ?? 0));
    const checked = await Promise.all(busiestFirst.map((seen) => this.check(seen, job)));
    const results = await act(checked.filter((one): one is Candidate => !('result' in one)));
    return combineResults([...results, ...checked.filter((one) => 'result' in one)]);
  }

  /** The instance's unprotected process that has the most of a field, or else why there is none. */
  async largest(field: string, job: Job): Promise<Candidate | RepairResult> {
    const amountOf = (process: Candidate): number => Number((process as Instance)[field] ?? Number.NaN);
    const members = this.recentSnapshots.members(job.command, job.heading);
    const measured = members.filter((process) => process.placeholder || !Number.isNaN(amountOf(process)));
    if (measured.length === 0 && members.length > 0)
      return { result: 'unknown', detail: `the ${field} of its processes is unknown` };
    const refusals: RepairResult[] = [];
    for (const seen of measured.sort((a, b) => amountOf(b) - amountOf(a) || a.pid - b.pid)) {
      const now = await this.check(seen, job);
      // If the largest has ended, the snapshot no longer says whether another one needs to.
      if (!('result' in now) || now.result === 'gone') return now;
      // One that may not be protected after all may be the right one, so nobody is taken in its place.
      if (now.isGuess || now.result === 'unknown') return now;
      refusals.push(now);
    }
    return combineResults(refusals);
  }

  /** For a repair of a whole user. Returns a refusal unless some process of the instance is unprotected. */
  async checkAnyProcess(job: Job): Promise<RepairResult | undefined> {
    const refusals: RepairResult[] = [];
    for (const seen of this.recentSnapshots.members(job.command, job.heading)) {
      const now = await this.check(seen, job);
      if (!('result' in now)) return undefined;
      refusals.push(now);
    }
    return combineResults(refusals);
  }

  /**
   * For a repair of the instance as a whole, such as `run`. Returns a refusal if a guard refuses one of its processes,
   * or if the instance is a process that has ended.
   */
  async checkInstance(job: Job): Promise<RepairResult | undefined> {
    const { command, heading } = job;
    if (!hasProcesses(heading.collector)) return undefined;
    const members = this.recentSnapshots.members(command, heading);
    const checked = await Promise.all(members.map((seen) => this.check(seen, job)));
    const refusals = checked.filter((one) => 'result' in one);
    const hasEnded = listsProcesses(heading.collector) && checked.length === refusals.length;
    return refusals.find(({ result }) => result !== 'gone') ?? (hasEnded ? combineResults(refusals) : undefined);
  }

  /** The process as it is at this moment, or else why it must be left alone. */
  async check(seen: Candidate, { command, heading, fields }: Job): Promise<Candidate | Refusal> {
    const wanted = fields.has('name') ? new Set([...fields, 'exe']) : fields;
    const now = await this.machine.reread(seen, command.host, wanted);
    if (!now) return gone(seen);
    for (const view of await this.underEachName(now, command.host)) {
      const refusal = await refusalOf(view, heading, this.protects, this.machine);
      if (refusal) return refusal;
    }
    return now;
  }

  /** A process does not lose its protection because it, or its parent, has renamed itself. */
  private async underEachName(process: Candidate, host: string): Promise<Candidate[]> {
    const names = programNamesOf(process);
    const renamed = { ...process, aliases: names.join(' ') };
    const views = names.length > 0 ? [process, renamed] : [process];
    if (!isThreadName(process.parent) || !process.ppid) return views;
    const [parent] = await this.machine.find({ kind: 'pid', pid: process.ppid }, host);
    const parentNames = (parent && namesBehindThreadName(parent)) ?? [null];
    return [...views, ...views.flatMap((view) => parentNames.map((name) => ({ ...view, parent: name })))];
  }
}
