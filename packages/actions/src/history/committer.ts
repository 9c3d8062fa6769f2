import type { Ledger } from '@sysranger/state';
import type { HistoryRecord } from './records.ts';

export interface RecordListeners {
  /** Called before the ledger is committed, so a crash can repeat a record but never lose one. */
  audit?(records: HistoryRecord[]): void;
  /** Called after the ledger is committed, so a notice that has been shown is sure to be sent. */
  onRecords?(records: HistoryRecord[]): void;
}

/** Commits a notifier's ledger together with the history's records of what changed it. Both parts share one. */
export class Committer {
  private readonly records: HistoryRecord[] = [];

  constructor(
    readonly ledger: Ledger,
    private readonly listeners: RecordListeners = {},
  ) {}

  /** The record goes out with the next commit. */
  record(record: HistoryRecord): void {
    this.records.push(record);
  }

  async commit(): Promise<void> {
    const { audit, onRecords } = this.listeners;
    const records = this.records.splice(0);
    if (records.length > 0) audit?.(records);
    await this.ledger.commit();
    if (records.length > 0) onRecords?.(records);
  }
}
