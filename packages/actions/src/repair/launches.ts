import type { Ledger, Table } from '@sysranger/bus';
import { formatDuration } from '@sysranger/grammar';
import { plural, type RepairResult } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import type { Job } from './job.ts';

/** A rule that fires for every process must not start a program for each at once. */
const MAX_RUNS_AT_ONCE = 16;

/** One daemon, or one `run` for one instance, on one host. This is a stored format; times are by that host's clock. */
interface Account {
  tries: number[];
  /** When the last one ended, unless it failed. */
  restartedAt?: number;
}

export interface Launch {
  kind: 'restart' | 'run';
  /** Launches with the same subject share their grace and their limit. */
  subject: unknown;
  name: string;
  start(): Promise<string>;
}

/** restart and run, within their grace and their limit. */
export class Launches {
  private readonly accounts: Table<Account>;
  private readonly running = new Map<string, Promise<unknown>>();
  private runs = 0;

  constructor(
    ledger: Ledger,
    private readonly clock: Clock,
  ) {
    this.accounts = ledger.table('restarts');
  }

  /** Commands that come while one is running share its fate. */
  async perform(launch: Launch, job: Job): Promise<RepairResult> {
    const { command, settings } = job;
    const { kind, subject, name } = launch;
    const [key, done] = [JSON.stringify([command.host, subject]), kind === 'run' ? 'run' : 'restarted'];
    const running = this.running.get(key);
    if (running) return running.then(() => ({ result: 'repeat', detail: `${name} was being ${done} already` }));

    const { tries = [], restartedAt = -Infinity } = this.accounts.get(key) ?? {};
    const { count, seconds } = settings.restartlimit;
    // A snapshot from before the restart ended shows nothing new, but one from long before means that the clock stepped.
    const since = command.at - restartedAt;
    if (since < settings.restartgrace * 1000 && since > -seconds * 1000)
      return { result: 'repeat', detail: `${name} was ${done} less than ${formatDuration(settings.restartgrace)} ago` };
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
    const reach = Math.max(settings.restartlimit.seconds, settings.restartgrace) * 1000;
    const own = JSON.stringify([command.host]).slice(0, -1);
    for (const [key, { tries, restartedAt = 0 }] of this.accounts) {
      if (key.startsWith(own) && command.at - Math.max(restartedAt, ...tries.slice(-1)) > reach)
        this.accounts.delete(key);
    }
  }

  private async launch(key: string, { start }: Launch, tries: number[], { command, begin }: Job): Promise<string> {
    // Stored as a success, so that a crash part-way does not start a second daemon beside the first.
    this.accounts.set(key, { tries, restartedAt: command.at });
    await begin();
    const started = this.clock.elapsed();
    try {
      const detail = await start();
      this.accounts.set(key, { tries, restartedAt: command.at + Math.round(this.clock.elapsed() - started) });
      return detail;
    } catch (error) {
      this.accounts.set(key, { tries });
      throw error;
    }
  }
}
