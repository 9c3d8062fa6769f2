import type { RepairAction } from '@sysranger/grammar';
import type { RepairResult } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import type { ActionContext } from '../../report/action-context.ts';
import type { Reader } from '../../report/reader.ts';
import type { Thing } from '../../report/things.ts';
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

/** The words from which the standard report makes its sentence about a repair. */
export interface RepairWords {
  /** What it is done to. By default, the rule's instance. */
  thing?: Thing;
  /** Follows "has been": "restarted". */
  done: string;
  /** Follows "could not be", where that differs. */
  verb?: string;
  /** For a success, in place of the usual sentence. */
  sentence?: string;
  /** The sentence for a success ends with the host's own account of it. */
  showsDetail?: boolean;
  /** Its effect lasts, so a `repeat` is told as a success. */
  lasts?: boolean;
  /** It ends no process, and the report says so. */
  onlySlows?: boolean;
  /** The subject line names the fault as well as the repair. */
  keepsFinding?: boolean;
}

/** How one of the catalogue's repairs is carried out. */
export interface RepairKind<Kind extends RepairAction['kind']> {
  /** It must await `job.begin()` before it changes anything. What it throws is reported as `failed`. */
  perform(action: Extract<RepairAction, { kind: Kind }>, job: Job, tools: RepairTools): Promise<RepairResult>;
  /** Without this, the standard report quotes the call and its result. */
  describe?(
    action: Extract<RepairAction, { kind: Kind }>,
    result: RepairResult,
    context: ActionContext,
    reader: Reader,
  ): RepairWords;
  /** The repair reads the values of the instance that fired, so the repairer must keep whole snapshots. */
  readsInstance?: boolean;
}
