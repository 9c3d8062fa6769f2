import type { Action } from '@sysranger/grammar';
import { isRepair, type NoticeAction, type Progress, type Rule, walk } from '@sysranger/grammar';
import {
  addressTo,
  commandId,
  deriveId,
  type Firing,
  type Heading,
  type HoldReason,
  isAttempt,
  isoTime,
  type Mode,
  type Plan,
  type RepairCommand,
  type RepairResult,
  type Severity,
  type Trouble,
} from '@sysranger/protocol';
import type { ActionRecord } from '../history/records.ts';
import type { Alert } from '../model/alert.ts';
import type { Selectable, Silencer } from '../operator/silences.ts';
import { type ActionContext, reasons, type Spared } from '../report/action-context.ts';
import { summaryOf } from '../report/report.ts';
import type { Alerts } from './alerts.ts';
import { noticeKindOf } from './kinds/index.ts';
import { targetNames } from './repair-targets.ts';
import { sparedOf, sparedTrouble } from './spared.ts';

/** How far the plans of one firing have been carried out. It is stored while a repair is under way. */
export interface Walk {
  heading: Heading;
  mode: Mode;
  /** In a fleet: the run of the agent that took the snapshot. */
  run?: string;
  firing: Firing;
  /** The index in `firing.plans` of the plan that is being carried out. */
  next: number;
  /** That plan's finished actions, by their index in the rule: null for a notice, and the result for a repair. */
  over: Record<number, RepairResult | null>;
  /**
   * Only if `largest` chose this firing: those that get their turn if a guard refuses it. The actions before `largest`
   * are then skipped, since an ordinary firing carries those out.
   */
  runnersUp?: Firing[];
  /** Those that had their turn before this firing. */
  spared?: Spared[];
  /** Only for the actions after `recovered`: the alert that has closed. */
  closed?: Alert;
}

/** What holds back a rule's actions, each with its reason in words. */
export interface Holds extends Partial<Record<'silenced' | 'inhibited' | 'acked', string>> {
  /** Only after `recovered`: there is nothing to undo, since every action of the alert was held. */
  allHeld?: { result: HoldReason; detail: string };
}

export interface WalkerOptions {
  /** Repairs are only pretended, so none is `done`. */
  rehearsal: boolean;
  /** Undefined if the plan was made from rules that differ from ours. */
  ruleFor(plan: Plan, walk: Walk): Rule | undefined;
  alerts: Alerts;
  /** Why `unless` holds this rule on this host, if it does. */
  causeOf(rule: Rule, host: string): string | undefined;
  /** Who has acknowledged the alert, and why, if anyone has. */
  ackOf(alert: Alert): string | undefined;
  issue(
    action: NoticeAction,
    place: number,
    context: ActionContext,
    holds: Holds,
  ): Pick<ActionRecord, 'to' | 'text' | 'standard' | 'held' | 'detail'>;
  record(record: ActionRecord): void;
  reportTrouble(trouble: Trouble): void;
}

/** What each result of a repair means to its rule: the call succeeded, the call failed, or the rule stops. */
const PROGRESS: Record<RepairResult['result'], Progress> = {
  done: true,
  repeat: true,
  dryrun: true,
  failed: false,
  interrupted: false,
  protected: false,
  limit: false,
  unknown: false,
  expired: false,
  silenced: 'halt',
  inhibited: 'halt',
  gone: 'halt',
};

/**
 * Whether a guard refused the first repair of an instance that `largest` chose, and another is next in order. One that
 * is held as unknown may yet be the right one, so nobody is taken in its place.
 */
function isPassedOver({ over, runnersUp = [] }: Walk): boolean {
  const { result } = Object.values(over).find(Boolean) ?? {};
  return runnersUp.length > 0 && result === 'protected';
}

function selectableOf({ id, ruleset, line, label }: Rule, host: string): Selectable {
  return { host, ruleId: id, ruleset, line, label };
}

/** The holds after which an action has surely had no effect. A repair that has expired may have been made. */
function surelyHeld(held: ActionRecord['held']): HoldReason | undefined {
  if (held === 'acked') return 'silenced';
  return held === null || ['repeat', 'rate', 'dryrun', 'expired'].includes(held) ? undefined : (held as HoldReason);
}

function commandFor(
  { heading: { host, at }, firing, rule, plan }: ActionContext,
  place: number,
  { mode, run }: Walk,
): RepairCommand {
  const { instance, key, values } = firing;
  return {
    id: addressTo(commandId({ host, rule: rule.id, place, key, at, mode }), run),
    host,
    rule: rule.id,
    lineage: plan.lineage,
    place,
    at,
    instance,
    key,
    name: typeof values.name === 'string' ? values.name : null,
    uid: typeof values.uid === 'number' ? values.uid : null,
    mode,
    resets: [],
  };
}

/**
 * Carries out plans, both live and in a rehearsal. It holds no state: after each repair it walks the plan again from
 * the start, and skips the actions that `Walk.over` has as finished.
 */
export class PlanWalker {
  constructor(private readonly options: WalkerOptions) {}

  /**
   * Carries out actions until none is left, or until it reaches a repair, whose command it returns. The caller then
   * calls it again with that repair's result as `answer`.
   */
  advance(progress: Walk, silencer: Silencer, answer?: RepairResult): RepairCommand | undefined {
    for (let plan = progress.firing.plans[progress.next]; plan; plan = progress.firing.plans[progress.next]) {
      const rule = this.options.ruleFor(plan, progress);
      const command = rule && this.followPlan(progress, rule, plan, silencer, answer);
      if (command) return command;
      const runnerUp = isPassedOver(progress) ? progress.runnersUp?.shift() : undefined;
      const refusal = Object.values(progress.over).find(Boolean);
      if (runnerUp && rule && refusal)
        progress.spared = [...(progress.spared ?? []), sparedOf(progress.heading, progress.firing, rule, refusal)];
      Object.assign(progress, runnerUp ? { firing: runnerUp, next: 0 } : { next: progress.next + 1 }, { over: {} });
      answer = undefined;
    }
    return undefined;
  }

  private followPlan(
    progress: Walk,
    rule: Rule,
    plan: Plan,
    silencer: Silencer,
    given?: RepairResult,
  ): RepairCommand | undefined {
    const { heading, firing, over, closed } = progress;
    const alert = closed ?? this.options.alerts.open(heading, firing, rule);
    const context: ActionContext = {
      heading,
      firing,
      rule,
      plan,
      alert,
      isRecovery: closed !== undefined,
      tested: [],
      repairs: [],
      spared: progress.spared,
    };
    const holds = this.holdsOf(context, silencer);
    let metUnknown = plan.doubt && !closed;
    let answer = given;
    let command: RepairCommand | undefined;

    let skipsActions = progress.runnersUp !== undefined;
    const severities: Severity[] = [];

    const test = (place: number): Progress => {
      const result = plan.readings[place]?.result ?? 'unknown';
      context.tested.push(place);
      metUnknown ||= result === 'unknown';
      if (rule.tests[place]?.test.kind !== 'choose') return result === 'passed';
      skipsActions = false;
      return result === 'failed' ? 'halt' : result === 'passed';
    };
    const action = (place: number): Progress => {
      const call = rule.actions[place];
      if (!call) return 'halt';
      if (skipsActions) return true;
      if (!isRepair(call.action)) {
        severities.push(noticeKindOf(call.action).severity);
        if (!(place in over)) this.record(context, place, this.options.issue(call.action, place, context, holds));
        over[place] = null;
        return true;
      }
      let result = over[place];
      if (!result) {
        const silenced = holds.silenced ?? this.silenceOfTarget(context, place, silencer);
        if (answer) result = answer;
        else if (holds.allHeld) result = holds.allHeld;
        else if (silenced) result = { result: 'silenced', detail: silenced };
        else if (holds.inhibited) result = { result: 'inhibited', detail: holds.inhibited };
        else if (metUnknown) result = { result: 'unknown', detail: 'a test in this ruleset met an unknown value' };
        else {
          command = commandFor(context, place, progress);
          return 'halt';
        }
        over[place] = result;
        answer = undefined;
        this.record(context, place, this.resultFields(result));
        const trouble = result.result === 'done' && sparedTrouble(context);
        if (trouble) this.options.reportTrouble(trouble);
      }
      context.repairs.push({
        ...result,
        action: call.action,
        source: call.source,
        succeeded: PROGRESS[result.result] === true,
      });
      // Each process that `kill(largest …)` ends is news, although the alert is the same.
      if ('largest' in call.action && result.result === 'done') context.change = deriveId(result.detail);
      return isPassedOver(progress) ? 'halt' : PROGRESS[result.result];
    };

    walk((closed && rule.recovery) || rule.body, { test, action });
    if (!closed)
      this.options.alerts.noteLatest(alert, heading.at, severities, () => summaryOf(context, this.options.rehearsal));
    return command;
  }

  private holdsOf(
    { heading: { host, at }, firing, rule, alert, isRecovery }: ActionContext,
    silencer: Silencer,
  ): Holds {
    const { alerts, causeOf, ackOf } = this.options;
    const silenced = silencer({ ...selectableOf(rule, host), instance: firing.instance, values: firing.values }, at);
    const inhibited = causeOf(rule, host);
    if (isRecovery && alert.allHeld)
      return {
        allHeld: { result: alert.allHeld, detail: 'every action of its alert was held, so there is nothing to undo' },
      };
    if (isRecovery) return { silenced, inhibited };
    if (Boolean(inhibited) !== Boolean(alert.inhibited))
      alerts.save(Object.assign(alert, { inhibited: Boolean(inhibited) }));
    return { silenced, inhibited, acked: ackOf(alert) };
  }

  private silenceOfTarget({ heading, rule }: ActionContext, place: number, silencer: Silencer): string | undefined {
    const selectable = selectableOf(rule, heading.host);
    return targetNames(rule, place)
      .map((instance) => silencer({ ...selectable, instance }, heading.at))
      .find(Boolean);
  }

  /** A hold or a failure that lasts would add a line to the history in every cycle, and push out all the others. */
  private isAgain(
    { alert, isRecovery }: ActionContext,
    place: number,
    { kind }: Action,
    { held, outcome, detail }: Pick<ActionRecord, 'held' | 'outcome' | 'detail'>,
  ): boolean {
    if (isRecovery || held === 'repeat') return false;
    // `restartlimit` bounds the launches of programs, and each of them matters.
    const isSameFailure = outcome === 'failed' && kind !== 'restart' && kind !== 'run';
    const how = isSameFailure ? deriveId(detail) : held && held !== 'rate' ? held : undefined;
    return this.options.alerts.noteHeld(alert, place, how);
  }

  private resultFields({
    result,
    detail,
    madeAt,
  }: RepairResult): Pick<ActionRecord, 'held' | 'outcome' | 'detail' | 'madeAt'> {
    if (!isAttempt(result)) return { held: result, detail };
    if (this.options.rehearsal) return { held: null, outcome: result === 'done' ? undefined : result, detail };
    return { held: null, outcome: result, detail, madeAt: madeAt === undefined ? undefined : isoTime(madeAt) };
  }

  private record(
    context: ActionContext,
    place: number,
    fields: Pick<ActionRecord, 'to' | 'text' | 'standard' | 'held' | 'outcome' | 'detail' | 'madeAt'>,
  ): void {
    const { heading, firing, rule } = context;
    const call = rule.actions[place];
    if (!call) return;
    if (!context.isRecovery) this.options.alerts.noteResult(context.alert, surelyHeld(fields.held));
    this.options.record({
      at: isoTime(heading.at),
      host: heading.host,
      ruleset: rule.ruleset,
      line: rule.line,
      instance: firing.instance,
      action: call.action.kind,
      alert: context.alert.id,
      ...fields,
      again: this.isAgain(context, place, call.action, fields) || undefined,
      label: rule.label,
      collector: heading.collector,
      call: call.source,
      because: reasons(context),
      spared: context.spared?.map(({ text }) => text),
      values: firing.values,
    });
  }
}
