import type { RepairAction, Target } from '@sysranger/grammar';
import { descriptionOf, errorText, hasProcesses, listsProcesses, plural, type RepairResult } from '@sysranger/protocol';
import { type Clock, within } from '@sysranger/runtime';
import { type Protects, refusalOf } from './guards.ts';
import type { Job } from './job.ts';
import type { KillLimit } from './kill-limit.ts';
import { type Candidate, candidateKey, describeCandidate, type Machine, type PinnedProcess } from './machine.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';

/** A process that outlives KILL for this long is stuck in the kernel. */
const KILL_WAIT_MS = 10_000;
/** With a long `killgrace`, the answer cannot wait for the end, or the repair would expire. */
const ANSWER_WITHIN_MS = 90_000;

export interface ProcessRepairOptions {
  machine: Machine;
  recentSnapshots: RecentSnapshots;
  limit: KillLimit;
  clock: Clock;
  /** By the rules as they are at that moment. */
  protects: Protects;
}

const gone = (process: Candidate): RepairResult => ({
  result: 'gone',
  detail: `${describeCandidate(process)} has ended, or is no longer the same program of the same user`,
});

function describeTarget(target: Target): string {
  return target.kind === 'name'
    ? `called ${target.name}`
    : target.kind === 'pid'
      ? String(target.pid)
      : `for ${target.path}`;
}

/** One failure fails the whole. Otherwise it is enough that one process was dealt with. */
function sumUp(results: RepairResult[]): RepairResult {
  const order: RepairResult['result'][] = ['failed', 'limit', 'done', 'repeat', 'protected', 'unknown', 'gone'];
  const [first = { result: 'gone', detail: 'its processes have ended' }, ...others] = results.toSorted(
    (a, b) => order.indexOf(a.result) - order.indexOf(b.result),
  );
  const counts = order.flatMap((kind) => {
    const count = others.filter(({ result }) => result === kind).length;
    return count ? `${count} ${kind}` : [];
  });
  return others.length
    ? { ...first, detail: `${first.detail}; of ${plural(others.length, 'other')}, ${counts.join(', ')}` }
    : first;
}

/** nice, kill and signal. */
export class ProcessRepairs {
  /** The kills that are under way, by host and process. */
  private readonly dying = new Map<string, Promise<RepairResult>>();

  constructor(private readonly options: ProcessRepairOptions) {}

  async perform(action: Exclude<RepairAction, { kind: 'restart' | 'run' }>, job: Job): Promise<RepairResult> {
    const { machine, recentSnapshots } = this.options;
    const { command, heading } = job;
    const target = action.kind === 'nice' ? undefined : action.target;
    const candidates = target ? await machine.find(target, command.host) : recentSnapshots.members(command, heading);
    if (candidates.length === 0 && (target || descriptionOf(heading.collector).addsMissing)) {
      // This is a failure and not "gone", so that `[kill] restart(x)` goes on when x was dead already.
      return {
        result: 'failed',
        detail: `there is no process ${describeTarget(target ?? { kind: 'name', name: command.instance })}`,
      };
    }

    const checked = await Promise.all(candidates.map((seen) => this.checkGuards(seen, job)));
    const fit = checked.filter((one): one is Candidate => !('result' in one));
    const refused = checked.filter((one) => 'result' in one);
    const results =
      action.kind === 'nice'
        ? await this.renice(fit, action.nice, job)
        : await this.signal(fit, action.kind === 'signal' ? action.signal : undefined, job);
    return sumUp([...results, ...refused]);
  }

  /** For a repair that is handed the whole instance: why it must not be, if one of its processes is guarded. */
  async refusalOfInstance(job: Job): Promise<RepairResult | undefined> {
    const { command, heading } = job;
    if (!hasProcesses(heading.collector)) return undefined;
    const checked = await Promise.all(
      this.options.recentSnapshots.members(command, heading).map((seen) => this.checkGuards(seen, job)),
    );
    const refusals = checked.filter((one) => 'result' in one);
    const hasEnded = listsProcesses(heading.collector) && checked.length === refusals.length;
    return refusals.find(({ result }) => result !== 'gone') ?? (hasEnded ? sumUp(refusals) : undefined);
  }

  async idle(): Promise<void> {
    await Promise.all(this.dying.values());
  }

  /** The process as it is at this moment, or else why it must be left alone. */
  private async checkGuards(seen: Candidate, { command, heading, fields }: Job): Promise<Candidate | RepairResult> {
    const { machine, protects } = this.options;
    const now = await machine.look(seen, command.host, fields);
    return now ? ((await refusalOf(now, heading, protects, machine)) ?? now) : gone(seen);
  }

  private async renice(processes: Candidate[], nice: number, job: Job): Promise<RepairResult[]> {
    const { machine } = this.options;
    const due = new Set(processes.filter((process) => machine.isBelow(process, nice)));
    if (due.size > 0) await job.begin();
    const renice = async (process: Candidate): Promise<RepairResult> => {
      if (!due.has(process))
        return { result: 'repeat', detail: `${describeCandidate(process)} is at nice ${nice} or more already` };
      const now = await this.checkGuards(process, job);
      if ('result' in now) return now;
      machine.renice(now, nice, job.command.host);
      return { result: 'done', detail: `set ${describeCandidate(now)} to nice ${nice}` };
    };
    return Promise.all(processes.map((process) => renice(process).catch(failure)));
  }

  /** Without a signal's name, it kills. */
  private async signal(processes: Candidate[], name: string | undefined, job: Job): Promise<RepairResult[]> {
    const { limit, clock } = this.options;
    const keyOf = (process: Candidate): string => `${job.command.host} ${candidateKey(process)}`;
    const isDying = (process: Candidate): boolean =>
      !name && (process.killed === true || this.dying.has(keyOf(process)));
    const due = processes.filter((process) => !isDying(process));
    const admitted = due.length > 0 ? limit.admit(job, due.map(candidateKey)) : undefined;
    const begun = admitted?.then((stopped) => (stopped ? stopped : job.begin().then(() => undefined)));

    const answers = processes.map(async (process): Promise<RepairResult> => {
      const being = { result: 'repeat', detail: `${describeCandidate(process)} is being killed already` } as const;
      if (!due.includes(process)) {
        // Waiting for the first kill keeps `kill restart(x)` from starting x while the old one lives.
        const first = await within(clock, ANSWER_WITHIN_MS, Promise.resolve(this.dying.get(keyOf(process))));
        return !first || first.result === 'done' ? being : first;
      }
      const work = (async (): Promise<RepairResult> => {
        const stopped = await begun;
        return stopped ? { result: 'limit', detail: stopped } : this.signalOne(process, name, job);
      })().catch(failure);
      if (!name)
        this.dying.set(
          keyOf(process),
          work.finally(() => this.dying.delete(keyOf(process))),
        );
      const patient = {
        result: 'done',
        detail: `sent TERM to ${describeCandidate(process)}; KILL will follow`,
      } as const;
      return (await within(clock, ANSWER_WITHIN_MS, work)) ?? patient;
    });
    return Promise.all(answers);
  }

  private async signalOne(process: Candidate, name: string | undefined, job: Job): Promise<RepairResult> {
    const pinned = this.options.machine.pin(process, job.command.host);
    if (!pinned) return gone(process);
    const who = describeCandidate(process);
    try {
      const refusal = await this.send(pinned, process, name ?? 'SIGTERM', job);
      if (refusal) return refusal;
      if (name) return { result: 'done', detail: `sent ${name.slice(3)} to ${who}` };
      if (await pinned.ends(job.settings.killgrace * 1000)) return { result: 'done', detail: `${who} ended on TERM` };

      const spared = await this.send(pinned, process, 'SIGKILL', job);
      if (await pinned.ends(spared ? 0 : KILL_WAIT_MS))
        return { result: 'done', detail: spared ? `${who} ended on TERM` : `${who} ignored TERM, and ended on KILL` };
      return {
        result: 'failed',
        detail: spared ? `sent TERM but not KILL: ${spared.detail}` : `${who} is still there after KILL`,
      };
    } finally {
      pinned.release();
    }
  }

  /** A process can exec or change its user at any time, so it is checked afresh before each signal. */
  private async send(
    pinned: PinnedProcess,
    process: Candidate,
    name: string,
    job: Job,
  ): Promise<RepairResult | undefined> {
    const now = await this.checkGuards(process, job);
    if ('result' in now) return now;
    return pinned.signal(name) ? undefined : gone(process);
  }
}

export function failure(error: unknown): RepairResult {
  return { result: 'failed', detail: errorText(error) };
}
