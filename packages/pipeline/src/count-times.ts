import { collectorsOf, countsHosts, needsOf, type Program } from '@sysranger/grammar';
import { GAP_PERIODS } from '@sysranger/protocol';

/** After the last snapshot, counts go on until every host's is out of date: so many of the longest period. */
const PERIODS_AFTER_LAST = GAP_PERIODS + 2;

/** When the counts of the `fleet` collector are due, in one process. */
export class CountTimes {
  /** Milliseconds. Undefined if the rules count nothing. */
  period?: number;
  private longestPeriod = 0;
  private due?: number;
  private lastSnapshotAt = 0;

  constructor(program: Program) {
    this.reload(program);
  }

  reload(program: Program): void {
    const periodOf = (collector: string): number => needsOf(program, collector).every * 1000;
    const counting = program.rulesets.find(countsHosts);
    this.period = counting && periodOf(counting.collector);
    this.longestPeriod = counting ? Math.max(...collectorsOf(program).map(periodOf)) : 0;
  }

  /** For a rehearsal: the times of the counts before a snapshot of this time. A count includes those of its own time. */
  *before(time: number): Generator<number> {
    if (this.period === undefined) return;
    const end = Math.min(time, this.lastSnapshotAt + PERIODS_AFTER_LAST * this.longestPeriod + 30_000);
    for (this.due ??= time; this.due < end; this.due += this.period) yield this.due;
    this.due = Math.max(this.due, time);
    this.lastSnapshotAt = Math.max(this.lastSnapshotAt, time);
  }
}
