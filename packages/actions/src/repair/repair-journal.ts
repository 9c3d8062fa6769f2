import { commandId, isAttempt, REPAIR_LIFETIME_MS, type RepairCommand, type RepairResult } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import type { Ledger, Table } from '@sysranger/state';

/** How long an entry is kept. By then a second copy of its command would be refused as too old anyway. */
const JOURNAL_MS = 5 * REPAIR_LIFETIME_MS;
const MAX_STANDALONE_ENTRIES = 10_000;

/** This is a stored format. Without an answer, the repair was begun and not finished. */
export interface JournalEntry {
  at: number;
  answer?: RepairResult;
  /** When the repair was begun, for as long as it has no answer. */
  madeAt?: number;
}

/** A repair that an agent decided on by itself. This is a stored format, and `at` is the time of the snapshot. */
export interface StandaloneEntry extends JournalEntry, Pick<RepairCommand, 'rule' | 'instance'> {
  /** The fleet has asked for it since, and so has it in its history. */
  claimed?: boolean;
}

/** What became of recent commands, by their ids, so that none is carried out twice. */
export class RepairJournal {
  private readonly recent: Table<JournalEntry>;
  /** These are kept until the fleet has caught up, however long that takes. */
  private readonly standalone: Table<StandaloneEntry>;
  /** When this process wrote each entry, by the monotonic clock, so that a clock step cannot expire it. */
  private readonly writtenAt = new Map<string, number>();

  constructor(
    ledger: Ledger,
    private readonly clock: Clock,
  ) {
    this.recent = ledger.table('journal');
    this.standalone = ledger.table('standalone');
  }

  get(id: string): JournalEntry | undefined {
    return this.recent.get(id) ?? this.standalone.get(id);
  }

  write(id: string, answer?: RepairResult): void {
    const { clock } = this;
    const now = clock.now();
    for (const [old, { at }] of this.recent) {
      const written = this.writtenAt.get(old);
      if ((written === undefined ? Math.abs(now - at) : clock.elapsed() - written) < JOURNAL_MS) break;
      this.recent.delete(old);
      this.writtenAt.delete(old);
    }
    this.writtenAt.set(id, clock.elapsed());
    this.recent.set(id, { at: now, answer, madeAt: answer ? undefined : now });
  }

  /**
   * Keeps a standalone repair for the fleet. The rule's earlier repairs are kept too, even those that were held, since
   * the fleet asks for them first.
   */
  keepForFleet(command: RepairCommand): void {
    const { at, rule, instance } = command;
    for (let place = 0; place <= command.place; place++) {
      const id = commandId({ ...command, place });
      const entry = this.recent.get(id);
      if (entry) this.standalone.set(id, { ...this.standalone.get(id), ...entry, at, rule, instance });
    }
    for (const [oldest] of this.standalone) {
      if (this.standalone.size <= MAX_STANDALONE_ENTRIES) break;
      this.standalone.delete(oldest);
    }
  }

  isKeptForFleet(id: string): boolean {
    return this.standalone.get(id) !== undefined;
  }

  claim(id: string): void {
    const entry = this.standalone.get(id);
    if (entry && !entry.claimed) this.standalone.set(id, { ...entry, claimed: true });
  }

  /** Forgets the standalone repairs of snapshots before this time. Returns those made that the fleet never asked for. */
  forgetStandalone(before: number): StandaloneEntry[] {
    const old = [...this.standalone].filter(([, { at }]) => at < before);
    for (const [id] of old) this.standalone.delete(id);
    return old
      .map(([, entry]) => entry)
      .filter(({ claimed, answer }) => !claimed && (!answer || isAttempt(answer.result)));
  }
}
