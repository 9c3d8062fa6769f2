import type { RepairResult } from '@sysranger/protocol';
import { type Clock, within } from '@sysranger/runtime';
import type { Job } from './job.ts';
import type { KillLimit } from './kill-limit.ts';
import { type Candidate, candidateKey, describeCandidate, type Machine, type PinnedProcess } from './machine.ts';
import type { ProcessGuard } from './process-guard.ts';
import { failure, gone } from './results.ts';

/** A process that outlives KILL for this long is stuck in the kernel. */
const KILL_WAIT_MS = 10_000;
/** A kill reports its result by this time even if `killgrace` is not over, since the repair would otherwise expire. */
const ANSWER_WITHIN_MS = 90_000;

export interface SignallerOptions {
  machine: Machine;
  guard: ProcessGuard;
  limit: KillLimit;
  clock: Clock;
}

const keyOf = (process: Candidate, { command }: Job): string => `${command.host} ${candidateKey(process)}`;

/** Sends signals and kills, within `killlimit`. */
export class Signaller {
  /** The kills that are under way, by host and process. */
  private readonly killsInProgress = new Map<string, Promise<RepairResult>>();

  /** The same kills, by the rule that made them. */
  private readonly killsOfRule = new Map<string, Set<Promise<RepairResult>>>();

  constructor(private readonly options: SignallerOptions) {}

  /** Sends TERM, and KILL after `killgrace`. */
  kill(processes: Candidate[], job: Job): Promise<RepairResult[]> {
    return this.signalAll(processes, undefined, job);
  }

  /** With `awaitEnd`, a process that is still there after `killgrace` is a failure. */
  signal(processes: Candidate[], name: string, job: Job, awaitEnd: boolean): Promise<RepairResult[]> {
    return this.signalAll(processes, name, job, awaitEnd);
  }

  /** Kills the processes of a daemon that is being restarted. `restartlimit` bounds that, and `killlimit` does not. */
  stop(processes: Candidate[], job: Job): Promise<RepairResult[]> {
    const stopOne = (process: Candidate): Promise<RepairResult> =>
      this.killsInProgress.get(keyOf(process, job)) ?? this.signalOne(process, undefined, job).catch(failure);
    return Promise.all(processes.map(stopOne));
  }

  /** Waits until the processes that the job's rule is killing have ended. Returns the failure, if one has not. */
  async finishKills({ rule }: Job): Promise<RepairResult | undefined> {
    const results = await Promise.all(this.killsOfRule.get(rule.id) ?? []);
    return results.find(({ result }) => result === 'failed');
  }

  /** Resolves once these processes have gone, or have outlasted their kill or, if there is none, `killgrace`. */
  async ended(processes: Candidate[], job: Job): Promise<void> {
    const { machine } = this.options;
    const waitFor = async (process: Candidate): Promise<unknown> => {
      const kill = this.killsInProgress.get(keyOf(process, job));
      const pinned = kill ? undefined : machine.pin(process, job.command.host);
      return kill ?? pinned?.ends(job.settings.killgrace * 1000).finally(pinned.release);
    };
    await Promise.allSettled(processes.map(waitFor));
  }

  async idle(): Promise<void> {
    await Promise.all(this.killsInProgress.values());
  }

  /** Sends the signal `name` to each process. If `name` is undefined, it kills them, as `kill` describes. */
  private async signalAll(
    processes: Candidate[],
    name: string | undefined,
    job: Job,
    awaitEnd = false,
  ): Promise<RepairResult[]> {
    const { limit, clock } = this.options;
    const isDying = (process: Candidate): boolean =>
      !name && (process.killed === true || this.killsInProgress.has(keyOf(process, job)));
    const due = processes.filter((process) => !isDying(process));
    const admitted = due.length > 0 ? limit.admit(job, due) : undefined;
    const begun = admitted?.then((stopped) => (stopped ? stopped : job.begin().then(() => undefined)));

    const answers = processes.map(async (process): Promise<RepairResult> => {
      const alreadyKilling = {
        result: 'repeat',
        detail: `${describeCandidate(process)} is being killed already`,
      } as const;
      if (!due.includes(process)) {
        // Waiting for the first kill keeps `kill restart(x)` from starting x while the old one lives.
        const first = await within(
          clock,
          ANSWER_WITHIN_MS,
          Promise.resolve(this.killsInProgress.get(keyOf(process, job))),
        );
        return !first || first.result === 'done' ? alreadyKilling : first;
      }
      const work = (async (): Promise<RepairResult> => {
        const stopped = await begun;
        return stopped ? { result: 'limit', detail: stopped } : this.signalOne(process, name, job, awaitEnd);
      })().catch(failure);
      if (!name) this.track(process, job, work);
      const stillInGrace = {
        result: 'done',
        detail: `sent TERM to ${describeCandidate(process)}; KILL will follow`,
      } as const;
      return (await within(clock, ANSWER_WITHIN_MS, work)) ?? stillInGrace;
    });
    return Promise.all(answers);
  }

  private track(process: Candidate, job: Job, kill: Promise<RepairResult>): void {
    const ofRule = this.killsOfRule.get(job.rule.id) ?? new Set();
    this.killsOfRule.set(job.rule.id, ofRule.add(kill));
    const forget = (): void => {
      ofRule.delete(kill);
      this.killsInProgress.delete(keyOf(process, job));
    };
    this.killsInProgress.set(keyOf(process, job), kill.finally(forget));
  }

  private async signalOne(
    process: Candidate,
    name: string | undefined,
    job: Job,
    awaitEnd = false,
  ): Promise<RepairResult> {
    const pinned = this.options.machine.pin(process, job.command.host);
    if (!pinned) return gone(process);
    const who = describeCandidate(process);
    try {
      const refusal = await this.send(pinned, process, name ?? 'SIGTERM', job);
      if (refusal) return refusal;
      if (name && awaitEnd && !(await pinned.ends(Math.min(job.settings.killgrace * 1000, ANSWER_WITHIN_MS / 2))))
        return { result: 'failed', detail: `${who} is still there after ${name.slice(3)}, so nothing was restarted` };
      if (name) return { result: 'done', detail: `sent ${name.slice(3)} to ${who}` };
      if (await pinned.ends(job.settings.killgrace * 1000)) return { result: 'done', detail: `${who} ended on TERM` };

      const killRefusal = await this.send(pinned, process, 'SIGKILL', job);
      if (await pinned.ends(killRefusal ? 0 : KILL_WAIT_MS))
        return {
          result: 'done',
          detail: killRefusal ? `${who} ended on TERM` : `${who} ignored TERM, and ended on KILL`,
        };
      return {
        result: 'failed',
        detail: killRefusal ? `sent TERM but not KILL: ${killRefusal.detail}` : `${who} is still there after KILL`,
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
    const now = await this.options.guard.check(process, job);
    if ('result' in now) return now;
    if (!pinned.signal(name)) return gone(process);
    // A stopped process cannot run its handler until it is continued.
    if (name === 'SIGTERM' && now.state === 'T') pinned.signal('SIGCONT');
    return undefined;
  }
}
