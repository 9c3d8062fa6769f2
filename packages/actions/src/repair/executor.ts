import type { Ledger } from '@sysranger/bus';
import type { RepairAction } from '@sysranger/grammar';
import type { RepairResult } from '@sysranger/protocol';
import type { Clock, ReportTrouble, Store } from '@sysranger/runtime';
import type { Protects } from './guards.ts';
import type { Job } from './job.ts';
import { KillLimit, type Reset } from './kill-limit.ts';
import { repairKindOf } from './kinds/index.ts';
import type { RepairTools } from './kinds/kind.ts';
import { Launches } from './launches.ts';
import type { Machine } from './machine.ts';
import { ProcessGuard } from './process-guard.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';
import { StartedCopies } from './restart/started-copies.ts';
import { Signaller } from './signaller.ts';

export interface ExecutorOptions {
  clock: Clock;
  ledger: Ledger;
  reportTrouble: ReportTrouble;
  resets: Pick<Store<Reset>, 'list'>;
  machine: Machine;
  recentSnapshots: RecentSnapshots;
  protects: Protects;
}

/** Carries out every kind of repair on one machine, with its guards and limits. */
export class RepairExecutor {
  readonly limit: KillLimit;
  private readonly tools: RepairTools;

  constructor({ ledger, resets, reportTrouble, clock, machine, recentSnapshots, protects }: ExecutorOptions) {
    this.limit = new KillLimit(ledger, resets, reportTrouble);
    const guard = new ProcessGuard(machine, recentSnapshots, protects);
    const signaller = new Signaller({ machine, guard, clock, limit: this.limit });
    this.tools = {
      machine,
      recentSnapshots,
      guard,
      signaller,
      reportTrouble,
      launches: new Launches(ledger, clock),
      startedCopies: new StartedCopies(ledger),
    };
  }

  perform(action: RepairAction, job: Job): Promise<RepairResult> {
    return repairKindOf(action).perform(action, job, this.tools);
  }

  /** Waits for the kills in progress, including those that have reported a result but are still within `killgrace`. */
  idle(): Promise<void> {
    return this.tools.signaller.idle();
  }
}
