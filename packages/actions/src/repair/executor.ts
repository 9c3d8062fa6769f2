import type { RepairAction } from '@sysranger/grammar';
import type { RepairResult } from '@sysranger/protocol';
import type { Protects } from './guards.ts';
import type { Job } from './job.ts';
import { KillLimit } from './kill-limit.ts';
import { repairKindOf } from './kinds/index.ts';
import type { RepairTools } from './kinds/kind.ts';
import { Launches } from './launches.ts';
import { OneAtATime } from './one-at-a-time.ts';
import { ProcessGuard } from './process-guard.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';
import { StartedCopies } from './restart/started-copies.ts';
import { Signaller } from './signaller.ts';
import type { ThrottlesOptions } from './throttles.ts';
import { Throttles } from './throttles.ts';

export interface ExecutorOptions extends ThrottlesOptions {
  recentSnapshots: RecentSnapshots;
  protects: Protects;
}

/** Carries out every kind of repair on one machine, with its guards and limits. */
export class RepairExecutor {
  readonly limit: KillLimit;
  readonly throttles: Throttles;
  private readonly tools: RepairTools;

  constructor(options: ExecutorOptions) {
    const { ledger, resets, reportTrouble, clock, machine, recentSnapshots, protects } = options;
    this.throttles = new Throttles(options);
    this.limit = new KillLimit(ledger, resets, reportTrouble);
    const guard = new ProcessGuard(machine, recentSnapshots, protects);
    const signaller = new Signaller({ machine, guard, clock, limit: this.limit });
    this.tools = {
      machine,
      recentSnapshots,
      guard,
      signaller,
      reportTrouble,
      throttles: this.throttles,
      oneAtATime: new OneAtATime(clock),
      launches: new Launches(ledger, clock),
      startedCopies: new StartedCopies(ledger),
    };
  }

  perform(action: RepairAction, job: Job): Promise<RepairResult> {
    return repairKindOf(action).perform(action, job, this.tools);
  }

  /** Waits for the kills in progress, including those that have reported a result but are still within `killgrace`. */
  async idle(): Promise<void> {
    await Promise.all([this.tools.signaller.idle(), this.throttles.idle()]);
  }
}
