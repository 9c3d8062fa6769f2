import type { RepairAction } from '@sysranger/grammar';
import type { RepairResult } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import type { Job } from '../job.ts';
import type { Launches } from '../launches.ts';
import type { Machine } from '../machine.ts';
import type { OneAtATime } from '../one-at-a-time.ts';
import type { ProcessGuard } from '../process-guard.ts';
import type { RecentSnapshots } from '../recent-snapshots.ts';
import type { StartedCopies } from '../restart/started-copies.ts';
import type { Signaller } from '../signaller.ts';
import type { Throttles } from '../throttles.ts';

/** What a repair works with. A dry run and a `dryrun` rule get the same tools, backed by a `PretendMachine`. */
export interface RepairTools {
  machine: Machine;
  recentSnapshots: RecentSnapshots;
  guard: ProcessGuard;
  signaller: Signaller;
  oneAtATime: OneAtATime;
  throttles: Throttles;
  launches: Launches;
  startedCopies: StartedCopies;
  reportTrouble: ReportTrouble;
}

/** How one of the catalogue's repairs is carried out. */
export interface RepairKind<Kind extends RepairAction['kind']> {
  /** It must await `job.begin()` before it changes anything. What it throws is reported as `failed`. */
  perform(action: Extract<RepairAction, { kind: Kind }>, job: Job, tools: RepairTools): Promise<RepairResult>;
  /** The repair reads the values of the instance that fired, so the repairer must keep whole snapshots. */
  readsInstance?: boolean;
}
