import { isMadeVia, matchesRuleName } from '@sysranger/grammar';
import type { RepairResult, RuleName } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';
import type { Table } from '@sysranger/state';
import type { Reset } from '../../operator/resets.ts';
import type { ActionContext } from '../../report/action-context.ts';
import type { DecisionContext } from '../context.ts';
import { FleetLimits } from './fleet-limits.ts';
import type { SnapshotVerdict } from './last-verdicts.ts';
import { mayHaveActed } from './turn-ending.ts';
import { Turns } from './turns.ts';

/** While no rule fires, the operators' resets are read this often. */
const READ_RESETS_MS = 1000;

/** Applies `atmost` or `fleetlimit` to each repair, whichever its rule is under, and carries out `reset` for both. */
export class Budgets {
  readonly turns: Turns;
  private readonly limits: FleetLimits;
  /** By its key in the store: the id of the last reset that has been carried out. */
  private readonly applied: Table<string>;
  private readAt = -Infinity;
  private isInUse = false;

  constructor(
    private readonly context: DecisionContext,
    private readonly resets?: Pick<Store<Reset>, 'list'>,
  ) {
    this.turns = new Turns(context);
    this.limits = new FleetLimits(context);
    this.applied = context.committer.ledger.table('appliedResets');
  }

  takeUpRules(): void {
    const { list, program } = this.context.rules;
    this.isInUse = program.settings.fleetlimit !== undefined || list.some(({ atmost }) => atmost);
    this.turns.takeUpRules();
    this.limits.takeUpRules();
  }

  /** It must be read before any repair is asked for, or an earlier reset could free a later turn. */
  needsResets(hasWalks: boolean): boolean {
    return this.isInUse && (hasWalks || this.context.clock.elapsed() - this.readAt >= READ_RESETS_MS);
  }

  /** If the store cannot be read, every turn and stop stays as it is. */
  async readResets(): Promise<void> {
    this.readAt = this.context.clock.elapsed();
    const resets = await this.resets?.list().catch(() => undefined);
    for (const [key, reset] of resets ?? []) {
      if (reset.release || this.applied.get(key) === reset.id) continue;
      this.applied.set(key, reset.id);
      const { rule: name } = reset.turn ?? reset;
      const isNamed = (rule: RuleName): boolean => !name || matchesRuleName(name, rule);
      this.turns.reset(isNamed, reset.turn?.host);
      if (!reset.turn) this.limits.reset(isNamed);
    }
  }

  /** Call it with each verdict, before that closes any alert. `found` is given with a snapshot's last one. */
  review(found: SnapshotVerdict | undefined): void {
    if (found) this.turns.review(found);
    this.limits.review();
  }

  whyHeld(context: ActionContext): RepairResult | undefined {
    const { rule, heading, alert, isRecovery, repairs } = context;
    if (isRecovery)
      return alert.isUnrepaired
        ? { result: 'waiting', detail: 'the host never had a turn, so there is nothing to undo' }
        : undefined;
    // A rule that has begun goes on. After `kill`, holding the restart would leave the daemon dead.
    if (repairs.some(({ result }) => result === 'done')) return undefined;
    const budgeted = this.turns.budgetOf(rule);
    if (budgeted) return this.turns.whyWait(budgeted, heading);
    return rule.dryrun ? undefined : this.limits.whyHeld(context);
  }

  /** Counts a command against its budget. Returns whether the rules have one for it. */
  noteCommand(context: ActionContext, id: string): boolean {
    const { rule, isRecovery } = context;
    const budgeted = this.turns.budgetOf(rule);
    if (budgeted) this.turns.noteCommand(budgeted, context, id);
    else if (!isRecovery && !rule.dryrun) this.limits.noteCommand(context, id);
    return budgeted !== undefined || this.context.rules.program.settings.fleetlimit !== undefined;
  }

  /** `isAnswer` is false for a repair that was held, and so not asked for. */
  noteResult(context: ActionContext, place: number, result: RepairResult, isAnswer: boolean): void {
    const { rule, alert, isRecovery } = context;
    const budgeted = this.turns.budgetOf(rule);
    if (budgeted && (isAnswer || isRecovery))
      this.turns.noteResult(budgeted, context, result, !this.context.rehearsal && !isMadeVia(rule, place));
    if (!isAnswer || isRecovery) return;
    if (alert.isUnrepaired && mayHaveActed(result)) this.context.alerts.update(alert, { isUnrepaired: undefined });
    if (!budgeted) this.limits.noteAnswer(context, result);
  }
}
