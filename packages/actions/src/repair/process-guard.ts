import type { Target } from '@sysranger/grammar';
import { daemonNamed } from '@sysranger/grammar';
import { descriptionOf, hasProcesses, listsProcesses, type RepairResult } from '@sysranger/protocol';
import { type Protects, refusalOf } from './guards.ts';
import type { Job } from './job.ts';
import type { Candidate, Machine } from './machine.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';
import { combineResults, gone } from './results.ts';

function describeTarget(target: Target): string {
  return target.kind === 'name'
    ? `called ${target.name}`
    : target.kind === 'pid'
      ? String(target.pid)
      : `for ${target.path}`;
}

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
    const checked = await Promise.all(candidates.map((seen) => this.check(seen, job)));
    const results = await act(checked.filter((one): one is Candidate => !('result' in one)));
    return combineResults([...results, ...checked.filter((one) => 'result' in one)]);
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
  async check(seen: Candidate, { command, heading, fields }: Job): Promise<Candidate | RepairResult> {
    const now = await this.machine.reread(seen, command.host, fields);
    return now ? ((await refusalOf(now, heading, this.protects, this.machine)) ?? now) : gone(seen);
  }
}
