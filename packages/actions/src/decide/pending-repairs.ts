import { REPAIR_LIFETIME_MS, type RepairCommand } from '@sysranger/protocol';
import { type Cancel, type Clock, setDeadline } from '@sysranger/runtime';
import type { Ledger, Table } from '@sysranger/state';
import type { Alert } from '../model/alert.ts';
import { alertKeyOf } from './alerts.ts';
import type { Walk } from './walk.ts';

/** After the notifier restarts, it waits at least this long for a repair's outcome, even if that is overdue. */
const MIN_WAIT_AFTER_RESTART_MS = 10_000;
/** The same after an outage of the bus, or a change of notifier in a fleet. The agent must reconnect and catch up first. */
const MIN_WAIT_AFTER_OUTAGE_MS = 60_000;
/** The bus does not store commands, so one is sent again until it is answered: first after this long, then less often. */
const FIRST_RESEND_MS = 2000;
const LONGEST_RESEND_MS = 15_000;
/** A host that says that it is still working gets this much longer, but no repair is awaited beyond the second limit. */
const WAIT_AFTER_PROGRESS_MS = 60_000;
const LONGEST_WAIT_MS = 20 * 60_000;
/** A host that was disconnected sends its spooled outcomes later. An expired command is remembered this long. */
const LATE_ANSWER_MS = 24 * 3600_000;
const MAX_OVERDUE = 10_000;

/** These are stored formats. */
interface Pending {
  walk: Walk;
  command: RepairCommand;
  since: number;
}
type Overdue = Pick<RepairCommand, 'host' | 'rule' | 'instance'> & { since: number };

export interface PendingOptions {
  ledger: Ledger;
  clock: Clock;
  isBusDown(): boolean;
  resend(command: RepairCommand): void;
  onOverdue(command: RepairCommand): void;
}

/** The walks that are waiting for a repair's outcome, by the command's id. */
export class PendingRepairs {
  private readonly table: Table<Pending>;
  private readonly overdue: Table<Overdue>;
  private readonly timers = new Map<string, Cancel>();
  /** The commands whose hosts have reported progress since they were last sent. */
  private readonly progressed = new Set<string>();
  private readonly waiters: (() => void)[] = [];
  /** By `alertKeyOf`: how many of the alert's commands are awaited. */
  private readonly byAlert = new Map<string, number>();
  private stopped = false;

  constructor(private readonly options: PendingOptions) {
    this.table = options.ledger.table('walks');
    this.overdue = options.ledger.table('overdue');
    for (const [, pending] of this.table) this.countForAlert(pending, 1);
  }

  has(id: string): boolean {
    return this.table.get(id) !== undefined;
  }

  isAwaitedFor({ host, rule, key }: Alert): boolean {
    return this.byAlert.has(alertKeyOf(host, rule, key));
  }

  /** Resumes the waits that an earlier process left, and returns their commands, which may never have been sent. */
  resume(): RepairCommand[] {
    return Array.from(this.table, ([, { walk, command, since }]) => {
      const left = since + REPAIR_LIFETIME_MS - this.options.clock.now();
      const least = walk.run ? MIN_WAIT_AFTER_OUTAGE_MS : MIN_WAIT_AFTER_RESTART_MS;
      this.resendUntilOverdue(command, Math.min(Math.max(left, least), REPAIR_LIFETIME_MS));
      return command;
    });
  }

  /** Returns false if this very command is already awaited. */
  add(walk: Walk, command: RepairCommand): boolean {
    if (this.table.get(command.id)) return false;
    const pending = { walk, command, since: this.options.clock.now() };
    this.table.set(command.id, pending);
    this.countForAlert(pending, 1);
    this.resendUntilOverdue(command, REPAIR_LIFETIME_MS);
    return true;
  }

  /** Ends the wait for a command, and returns its walk. An answer from any host but the one asked is ignored. */
  take(id: string, host: string): Walk | undefined {
    const pending = this.table.get(id);
    if (pending?.command.host !== host) return undefined;
    this.table.delete(id);
    this.countForAlert(pending, -1);
    this.timers.get(id)?.();
    this.timers.delete(id);
    this.progressed.delete(id);
    for (const wake of this.waiters.splice(0)) wake();
    return pending.walk;
  }

  noteProgress(id: string, host: string): void {
    if (this.table.get(id)?.command.host === host) this.progressed.add(id);
  }

  /** Notes that a command has been reported as expired, although its host may have carried it out. */
  giveUp({ id, host, rule, instance }: RepairCommand): void {
    const now = this.options.clock.now();
    for (const [old, { since }] of this.overdue) {
      if (Math.abs(now - since) < LATE_ANSWER_MS && this.overdue.size < MAX_OVERDUE) break;
      this.overdue.delete(old);
    }
    this.overdue.set(id, { host, rule, instance, since: now });
  }

  takeOverdue(id: string, host: string): Overdue | undefined {
    const overdue = this.overdue.get(id);
    if (overdue?.host !== host) return undefined;
    this.overdue.delete(id);
    return overdue;
  }

  async idle(): Promise<void> {
    while (this.table.size > 0) await new Promise<void>((resolve) => this.waiters.push(resolve));
  }

  stop(): void {
    this.stopped = true;
    for (const cancel of this.timers.values()) cancel();
  }

  private countForAlert({ walk, command }: Pending, change: 1 | -1): void {
    const key = alertKeyOf(walk.heading.host, command.rule, command.key);
    const count = (this.byAlert.get(key) ?? 0) + change;
    if (count > 0) this.byAlert.set(key, count);
    else this.byAlert.delete(key);
  }

  private resendUntilOverdue(
    command: RepairCommand,
    left: number,
    wait: number = FIRST_RESEND_MS,
    waited: number = 0,
  ): void {
    const { clock, resend, onOverdue, isBusDown } = this.options;
    const delay = Math.min(wait, left);
    const again = (): void => {
      const isWorking = this.progressed.delete(command.id);
      const least = isWorking ? Math.min(WAIT_AFTER_PROGRESS_MS, LONGEST_WAIT_MS - waited - delay) : 0;
      const stillLeft = isBusDown() ? Math.max(left, MIN_WAIT_AFTER_OUTAGE_MS) : Math.max(left - delay, least);
      if (stillLeft <= 0) return void onOverdue(command);
      this.resendUntilOverdue(command, stillLeft, Math.min(2 * wait, LONGEST_RESEND_MS), waited + delay);
      resend(command);
    };
    if (!this.stopped) this.timers.set(command.id, setDeadline(clock, delay, again));
  }
}
