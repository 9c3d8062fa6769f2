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

/** Sends signals and kills, within `killlimit`. */
export class Signaller {
  /** The kills that are under way, by host and process. */
  private readonly killsInProgress = new Map<string, Promise<RepairResult>>();

  constructor(private readonly options: SignallerOptions) {}

  /** Sends TERM, and KILL after `killgrace`. */
  kill(processes: Candidate[], job: Job): Promise<RepairResult[]> {
    return this.signalAll(processes, undefined, job);
  }

  signal(processes: Candidate[], name: string, job: Job): Promise<RepairResult[]> {
    return this.signalAll(processes, name, job);
  }

  async idle(): Promise<void> {
    await Promise.all(this.killsInProgress.values());
  }

  /** Sends the signal `name` to each process. If `name` is undefined, it kills them, as `kill` describes. */
  private async signalAll(processes: Candidate[], name: string | undefined, job: Job): Promise<RepairResult[]> {
    const { limit, clock } = this.options;
    const keyOf = (process: Candidate): string => `${job.command.host} ${candidateKey(process)}`;
    const isDying = (process: Candidate): boolean =>
      !name && (process.killed === true || this.killsInProgress.has(keyOf(process)));
    const due = processes.filter((process) => !isDying(process));
    const admitted = due.length > 0 ? limit.admit(job, due.map(candidateKey)) : undefined;
    const begun = admitted?.then((stopped) => (stopped ? stopped : job.begin().then(() => undefined)));

    const answers = processes.map(async (process): Promise<RepairResult> => {
      const alreadyKilling = {
        result: 'repeat',
        detail: `${describeCandidate(process)} is being killed already`,
      } as const;
      if (!due.includes(process)) {
        // Waiting for the first kill keeps `kill restart(x)` from starting x while the old one lives.
        const first = await within(clock, ANSWER_WITHIN_MS, Promise.resolve(this.killsInProgress.get(keyOf(process))));
        return !first || first.result === 'done' ? alreadyKilling : first;
      }
      const work = (async (): Promise<RepairResult> => {
        const stopped = await begun;
        return stopped ? { result: 'limit', detail: stopped } : this.signalOne(process, name, job);
      })().catch(failure);
      if (!name)
        this.killsInProgress.set(
          keyOf(process),
          work.finally(() => this.killsInProgress.delete(keyOf(process))),
        );
      const stillInGrace = {
        result: 'done',
        detail: `sent TERM to ${describeCandidate(process)}; KILL will follow`,
      } as const;
      return (await within(clock, ANSWER_WITHIN_MS, work)) ?? stillInGrace;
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
    return pinned.signal(name) ? undefined : gone(process);
  }
}
