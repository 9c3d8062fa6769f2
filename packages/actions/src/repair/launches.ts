import type { Ledger, Table } from '@sysranger/bus';
import { formatDuration } from '@sysranger/grammar';
import { plural, type RepairResult } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import type { Job } from './job.ts';

/** A rule that fires for every process must not start a program for each at once. */
const MAX_RUNS_AT_ONCE = 16;

/**
 * The recent launches of one daemon, or of one `run` for one instance, on one host. This is a stored format; times are
 * by that host's clock.
 */
interface LaunchHistory {
  tries: number[];
  /** When the last launch ended. Absent if it failed. */
  restartedAt?: number;
}

export interface Launch {
  kind: 'restart' | 'run';
  /** What is launched. Launches with the same subject count together for `restartgrace` and `restartlimit`. */
  subject: unknown;
  name: string;
  start(): Promise<string>;
}

/** Carries out `restart` and `run`, subject to `restartgrace` and `restartlimit`. */
export class Launches {
  private readonly histories: Table<LaunchHistory>;
  private readonly running = new Map<string, Promise<unknown>>();
  private runs = 0;

  constructor(
    ledger: Ledger,
    private readonly clock: Clock,
  ) {
    this.histories = ledger.table('restarts');
  }

  /** If the same subject is being launched already, this waits for it, and then fails with it or gives `repeat`. */
  async perform(launch: Launch, job: Job): Promise<RepairResult> {
    const { command, settings } = job;
    const { kind, subject, name } = launch;
    const [key, verb] = [JSON.stringify([command.host, subject]), kind === 'run' ? 'run' : 'restarted'];
    const running = this.running.get(key);
    if (running) return running.then(() => ({ result: 'repeat', detail: `${name} was being ${verb} already` }));

    const { tries = [], restartedAt = -Infinity } = this.histories.get(key) ?? {};
    const { count, seconds } = settings.restartlimit;
    // A snapshot from before the last restart ended (`since` < 0) cannot show its effect, so it counts as within the
    // grace. But one from more than a whole `restartlimit` period before means that the clock was set back.
    const since = command.at - restartedAt;
    if (since < settings.restartgrace * 1000 && since > -seconds * 1000)
      return { result: 'repeat', detail: `${name} was ${verb} less than ${formatDuration(settings.restartgrace)} ago` };
    const recent = tries.filter((at) => Math.abs(command.at - at) < seconds * 1000);
    if (recent.length >= count)
      return {
        result: 'limit',
        detail: `given up after ${plural(recent.length, kind)} of ${name} within ${formatDuration(seconds)}`,
      };
    const isRun = Number(kind === 'run');
    if (isRun && this.runs >= MAX_RUNS_AT_ONCE)
      return { result: 'limit', detail: `${MAX_RUNS_AT_ONCE} programs are running already` };

    this.forgetOld(job);
    this.runs += isRun;
    const work = this.launch(key, launch, [...recent, command.at], job).finally(() => {
      this.running.delete(key);
      this.runs -= isRun;
    });
    this.running.set(key, work);
    return { result: 'done', detail: await work };
  }

  private forgetOld({ command, settings }: Job): void {
    const retention = Math.max(settings.restartlimit.seconds, settings.restartgrace) * 1000;
    const hostPrefix = JSON.stringify([command.host]).slice(0, -1);
    for (const [key, { tries, restartedAt = 0 }] of this.histories) {
      if (key.startsWith(hostPrefix) && command.at - Math.max(restartedAt, ...tries.slice(-1)) > retention)
        this.histories.delete(key);
    }
  }

  private async launch(key: string, { start }: Launch, tries: number[], { command, begin }: Job): Promise<string> {
    // Stored as a success in advance, so that after a crash part-way we do not start a second daemon beside the first.
    this.histories.set(key, { tries, restartedAt: command.at });
    await begin();
    const started = this.clock.elapsed();
    try {
      const detail = await start();
      this.histories.set(key, { tries, restartedAt: command.at + Math.round(this.clock.elapsed() - started) });
      return detail;
    } catch (error) {
      this.histories.set(key, { tries });
      throw error;
    }
  }
}
