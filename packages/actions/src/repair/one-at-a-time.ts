import type { RepairResult } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import type { Job } from './job.ts';
import { type Candidate, candidateKey, describeCandidate } from './machine.ts';

interface Victim {
  process: Candidate;
  /** How many repairs are still ending it. */
  repairs: number;
  /** When it had gone, by the host's clock. */
  goneAt?: number;
}

const FORGET_MS = 10 * 60_000;

/**
 * A process holds its memory until it has gone. Until a snapshot from after that moment, ending a second one would be
 * a guess. This holds for all the rules of a host, so that a stricter rule does not pick another victim meanwhile.
 */
export class OneAtATime {
  private readonly victims = new Map<string, Victim>();

  constructor(private readonly clock: Clock) {}

  /**
   * `among` names what the process was chosen from. `end` reports its result, and `ended` resolves once the process has
   * gone, which may be later.
   */
  async run(
    among: string,
    process: Candidate,
    job: Job,
    end: () => Promise<RepairResult>,
    ended: () => Promise<unknown>,
  ): Promise<RepairResult> {
    const key = JSON.stringify([job.command.host, among]);
    for (const [old, { goneAt }] of this.victims)
      if (goneAt && Math.abs(job.now - goneAt) > FORGET_MS) this.victims.delete(old);
    const last = this.victims.get(key);
    const isSame = last !== undefined && candidateKey(last.process) === candidateKey(process);
    if (last && !isSame && (last.repairs > 0 || job.began <= (last.goneAt ?? -Infinity)))
      return { result: 'gone', detail: `its snapshot is from before ${describeCandidate(last.process)} had ended` };

    const victim = isSame ? last : { process, repairs: 0 };
    const started = this.clock.elapsed();
    this.victims.set(key, victim);
    victim.repairs++;
    let answer: RepairResult | undefined;
    try {
      answer = await end();
      return answer;
    } finally {
      const wasSignalled = answer?.result === 'done' || answer?.result === 'failed';
      void (wasSignalled ? ended() : Promise.resolve()).then(() => {
        victim.repairs--;
        if (wasSignalled) victim.goneAt = job.now + Math.round(this.clock.elapsed() - started);
      });
    }
  }
}
