import { advance, type Cursor, isAlreadyHandled, type Verdict } from '@sysranger/protocol';
import type { Ledger, Table } from '@sysranger/state';

/** Detects the verdicts to drop. In a fleet one can come twice, or late from an evaluator that was presumed dead. */
export class RepeatedVerdicts {
  /** The position of the latest verdicts, by collector and host. */
  private readonly cursors: Table<Cursor>;

  constructor(ledger: Ledger) {
    this.cursors = ledger.table('cursors');
  }

  /** Whether the verdict is new. Most verdicts change nothing, so the cursor is written only if `matters` is true. */
  admit(verdict: Verdict, matters: boolean): boolean {
    const { host, collector, origin } = verdict;
    if (!origin) return true;
    const key = `${collector} ${host}`;
    const cursor = this.cursors.get(key) ?? [];
    const placed = { ...verdict, origin };
    if (isAlreadyHandled(cursor, placed)) return false;
    if (matters) this.cursors.set(key, advance(cursor, placed));
    return true;
  }

  forget(host: string): void {
    for (const [key] of this.cursors) if (key.slice(key.indexOf(' ') + 1) === host) this.cursors.delete(key);
  }
}
