import { formatDuration } from '@sysranger/grammar';
import { plural, REPAIR_LIFETIME_MS, type RepairResult } from '@sysranger/protocol';
import { type Clock, limitConcurrency } from '@sysranger/runtime';
import type { Ledger, Table } from '@sysranger/state';
import type { Job } from './job.ts';

/** A rule that fires for every process must not start a program for each at once. */
const MAX_RUNS_AT_ONCE = 16;
const QUEUE_MS = 30_000;

/**
 * The recent launches of one daemon, or of one `run` for one instance, on one host. This is a stored format; times are
 * steady ones, as in `Job`.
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
  /** The rule has just ended the daemon's processes, or this is its one chance after `recovered`. So neither the grace nor the limit may keep it from starting. */
  mustStart?: boolean;
  /** If too many programs are running, it waits for one to end. Any other `run` is held. */
  mayQueue?: boolean;
  /** Says why it must not be launched, if that is so. Such a launch does not count against the limit. */
  precheck?(): Promise<RepairResult | undefined>;
  start(): Promise<string>;
}

export const launchKey = ({ subject }: Pick<Launch, 'subject'>, { command }: Job): string =>
  JSON.stringify([command.host, subject]);
const verbOf = ({ kind }: Pick<Launch, 'kind'>): string => (kind === 'run' ? 'run' : 'restarted');

/** Carries out `restart` and `run`, subject to `restartgrace` and `restartlimit`. */
export class Launches {
  private readonly histories: Table<LaunchHistory>;
  private readonly running = new Map<string, Promise<RepairResult>>();
  private runs = 0;
  private readonly inTurn = limitConcurrency(MAX_RUNS_AT_ONCE);
  /** By host: when its old launches were last forgotten. */
  private readonly forgottenAt = new Map<string, number>();

  constructor(
    ledger: Ledger,
    private readonly clock: Clock,
  ) {
    this.histories = ledger.table('restarts');
  }

  /** If the same subject is being launched already, this waits for it, and then fails with it or gives `repeat`. */
  async perform(launch: Launch, job: Job): Promise<RepairResult> {
    const key = launchKey(launch, job);
    const running = this.running.get(key);
    if (running) {
      const first = await running;
      return first.result === 'done' ? this.alreadyRunning(launch) : first;
    }
    const held = this.whyHeld(launch, job);
    if (held) return held;
    const isRun = Number(launch.kind === 'run');
    if (isRun && !launch.mayQueue && this.runs >= MAX_RUNS_AT_ONCE)
      return { result: 'limit', detail: `${MAX_RUNS_AT_ONCE} programs are running already` };

    this.runs += isRun;
    const work = (isRun ? this.launchInTurn(key, launch, job) : this.launch(key, launch, job)).finally(() => {
      this.running.delete(key);
      this.runs -= isRun;
    });
    this.running.set(key, work);
    return work;
  }

  /** Why `restartgrace` or `restartlimit` would hold this launch now, if they would. */
  whyHeld(launch: Omit<Launch, 'start'>, job: Job): RepairResult | undefined {
    const { seenAt, settings } = job;
    const { kind, name, mustStart } = launch;
    if (this.running.has(launchKey(launch, job))) return this.alreadyRunning(launch);
    const { restartedAt = -Infinity } = this.histories.get(launchKey(launch, job)) ?? {};
    const { count, seconds } = settings.restartlimit;
    // A snapshot from before the last restart ended (`since` < 0) cannot show its effect, so it counts as within the
    // grace. But one from more than a whole `restartlimit` period before means that the clock was set back.
    const since = seenAt - restartedAt;
    const grace = mustStart ? 0 : settings.restartgrace * 1000;
    if (since < grace && since > -Math.max(seconds * 1000, REPAIR_LIFETIME_MS))
      return {
        result: 'repeat',
        detail: `${name} was ${verbOf(launch)} less than ${formatDuration(settings.restartgrace)} ago`,
      };
    const { length } = this.recentTries(launchKey(launch, job), job);
    if (length < count || mustStart) return undefined;
    return {
      result: 'limit',
      detail: `given up after ${plural(length, kind)} of ${name} within ${formatDuration(seconds)}`,
    };
  }

  private alreadyRunning(launch: Omit<Launch, 'start'>): RepairResult {
    return { result: 'repeat', detail: `${launch.name} was being ${verbOf(launch)} already` };
  }

  private recentTries(key: string, { now, settings }: Job): number[] {
    const { tries = [] } = this.histories.get(key) ?? {};
    return tries.filter((at) => Math.abs(now - at) < settings.restartlimit.seconds * 1000);
  }

  private forgetOld({ command, seenAt, settings }: Job): void {
    const retention = Math.max(settings.restartlimit.seconds, settings.restartgrace) * 1000;
    if (Math.abs(seenAt - (this.forgottenAt.get(command.host) ?? -Infinity)) < retention) return;
    this.forgottenAt.set(command.host, seenAt);
    const hostPrefix = JSON.stringify([command.host]).slice(0, -1);
    for (const [key, { tries, restartedAt = 0 }] of this.histories) {
      if (key.startsWith(hostPrefix) && seenAt - Math.max(restartedAt, ...tries.slice(-1)) > retention)
        this.histories.delete(key);
    }
  }

  private launchInTurn(key: string, launch: Launch, job: Job): Promise<RepairResult> {
    const queuedAt = this.clock.elapsed();
    return this.inTurn(async () => {
      const now = job.now + Math.round(this.clock.elapsed() - queuedAt);
      if (!launch.mustStart && now > job.now + QUEUE_MS)
        return { result: 'gone', detail: 'it has waited too long for other programs, so a newer snapshot decides' };
      return this.launch(key, launch, { ...job, now });
    });
  }

  private async launch(key: string, { precheck, start }: Launch, job: Job): Promise<RepairResult> {
    const started = this.clock.elapsed();
    const held = await precheck?.();
    if (held) return held;
    const tries = [...this.recentTries(key, job), job.now];
    this.forgetOld(job);
    // Stored as a success in advance, so that after a crash part-way we do not start a second daemon beside the first.
    this.histories.set(key, { tries, restartedAt: job.now });
    await job.begin();
    try {
      const detail = await start();
      this.histories.set(key, { tries, restartedAt: job.now + Math.round(this.clock.elapsed() - started) });
      return { result: 'done', detail };
    } catch (error) {
      this.histories.set(key, { tries });
      throw error;
    }
  }
}
