import type { Action } from '@sysranger/grammar';
import { isRepair, type Progress, type Rule, walk } from '@sysranger/grammar';
import {
  addressTo,
  commandId,
  deriveId,
  type HoldReason,
  isAttempt,
  isoTime,
  type Plan,
  type RepairCommand,
  type RepairResult,
  type Severity,
} from '@sysranger/protocol';
import type { ActionRecord } from '../history/records.ts';
import { RULE_UNKNOWN } from '../model/awaited-rules.ts';
import type { Silencer } from '../operator/silences.ts';
import { type ActionContext, describeInstance, reasons } from '../report/action-context.ts';
import { summaryOf } from '../report/report.ts';
import type { DecisionContext } from './context.ts';
import type { Addressee } from './fleet/addressees.ts';
import type { Budgets } from './fleet/budgets.ts';
import type { HoldFinder } from './holds.ts';
import { noticeKindOf } from './kinds/index.ts';
import type { Notices } from './notices.ts';
import { sparedOf, sparedTrouble } from './spared.ts';
import type { Walk } from './walk.ts';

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
  waiting: 'halt',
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

/** The holds after which an action has surely had no effect. A repair that has expired may have been made. */
function surelyHeld(held: ActionRecord['held']): HoldReason | undefined {
  if (held === 'acked') return 'silenced';
  return held === null || ['repeat', 'rate', 'dryrun', 'expired'].includes(held) ? undefined : (held as HoldReason);
}

function commandFor(
  { heading: { host, at }, firing, rule, plan }: ActionContext,
  place: number,
  { mode }: Walk,
  to: Addressee,
): RepairCommand {
  const { instance, key, values } = firing;
  const name = typeof values.name === 'string' ? values.name : null;
  return {
    id: addressTo(commandId({ host, rule: rule.id, place, key, at, mode }), to.run),
    host: to.host,
    rule: rule.id,
    lineage: plan.lineage,
    place,
    at: to.at,
    instance,
    key,
    name: to.isVia ? host : name,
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
  constructor(
    private readonly shared: DecisionContext,
    private readonly holdFinder: HoldFinder,
    private readonly notices: Notices,
    private readonly budgets: Budgets,
  ) {}

  /**
   * Carries out actions until none is left, or until it reaches a repair, whose command it returns. The caller then
   * calls it again with that repair's result as `answer`.
   */
  advance(progress: Walk, silencer: Silencer, answer?: RepairResult): RepairCommand | undefined {
    for (let plan = progress.firing.plans[progress.next]; plan; plan = progress.firing.plans[progress.next]) {
      const rule = this.ruleFor(plan, progress);
      const command = rule && this.followPlan(progress, rule, plan, silencer, answer);
      if (command) return command;
      const runnerUp = isPassedOver(progress) ? progress.runnersUp?.shift() : undefined;
      const refusal = Object.values(progress.over).find(Boolean);
      if (runnerUp && rule && refusal)
        progress.spared = [...(progress.spared ?? []), sparedOf(progress.heading, progress.firing, rule, refusal)];
      if (runnerUp) progress.firing = runnerUp;
      progress.next = runnerUp ? 0 : progress.next + 1;
      progress.over = {};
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
    const alert = closed ?? this.shared.alerts.open(heading, firing, rule);
    const context: ActionContext = {
      heading,
      firing,
      rule,
      plan,
      alert,
      isRecovery: closed !== undefined,
      isCause: this.shared.rules.causes.has(rule.id),
      tested: [],
      repairs: [],
      spared: progress.spared,
    };
    const holds = this.holdFinder.ofRule(context, silencer);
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
        if (!(place in over)) this.record(context, place, this.notices.issue(call.action, place, context, holds));
        over[place] = null;
        return true;
      }
      let result = over[place];
      if (!result) {
        const found =
          answer ?? this.holdFinder.ofRepair(context, place, { walk: progress, holds, silencer, metUnknown });
        if (!('result' in found)) {
          command = commandFor(context, place, progress, found);
          if (this.budgets.noteCommand(context, command.id)) command.isBudgeted = true;
          return 'halt';
        }
        result = found;
        over[place] = result;
        this.holdFinder.noteResult(context, place, result);
        this.budgets.noteResult(context, place, result, answer !== undefined);
        this.record(context, place, this.resultFields(result), answer === undefined);
        answer = undefined;
        const trouble = result.result === 'done' && sparedTrouble(context);
        if (trouble) this.shared.sink.reportTrouble(trouble);
      }
      context.repairs.push({
        ...result,
        action: call.action,
        source: call.source,
        succeeded: PROGRESS[result.result] === true,
      });
      // Each process that `kill(largest …)` ends is news, although the alert is the same.
      if ('largest' in call.action && result.result === 'done') context.change = deriveId(result.detail);
      if (result.countsAsFailure) return false;
      return isPassedOver(progress) ? 'halt' : PROGRESS[result.result];
    };

    walk(closed && rule.recovery ? rule.recovery : rule.body, { test, action });
    if (!closed)
      this.shared.alerts.noteLatest(alert, heading.at, severities, () => summaryOf(context, this.shared.rehearsal));
    return command;
  }

  /** Undefined if the plan was made from rules that differ from ours. In a fleet, it is then kept until they arrive. */
  private ruleFor(plan: Plan, progress: Walk): Rule | undefined {
    const { rules, sink } = this.shared;
    const rule = rules.find(plan);
    if (rule) return rule;
    rules.others?.park(progress, plan);
    const { heading, firing } = progress;
    const what = describeInstance(heading.collector, firing.instance, firing.values.name);
    const fate = rules.others ? 'it waits until the notifier is reloaded' : 'no more of it was carried out';
    const text = `the rule ${plan.rule} fired for ${what}, but the notifier's rules differ, so ${fate}`;
    sink.reportTrouble({ host: heading.host, topic: RULE_UNKNOWN.topicFor(plan.rule), text });
    return undefined;
  }

  /** A hold or a failure that lasts would add a line to the history in every cycle, and push out all the others. */
  private isAgain(
    { alert, isRecovery }: ActionContext,
    place: number,
    { kind }: Action,
    { held, outcome, detail }: Pick<ActionRecord, 'held' | 'outcome' | 'detail'>,
    isUnasked: boolean,
  ): boolean {
    if (isRecovery || held === 'repeat') return false;
    // `restartlimit` bounds the launches of programs, and each of them matters.
    const isSameFailure = outcome === 'failed' && (isUnasked || (kind !== 'restart' && kind !== 'run'));
    const hold = held === null || held === 'rate' ? undefined : held;
    const how = isSameFailure ? deriveId(detail) : hold;
    return this.shared.alerts.noteHeld(alert, place, how);
  }

  private resultFields({
    result,
    detail,
    madeAt,
  }: RepairResult): Pick<ActionRecord, 'held' | 'outcome' | 'detail' | 'madeAt'> {
    if (!isAttempt(result)) return { held: result, detail };
    if (this.shared.rehearsal) return { held: null, outcome: result === 'done' ? undefined : result, detail };
    return { held: null, outcome: result, detail, madeAt: madeAt === undefined ? undefined : isoTime(madeAt) };
  }

  private record(
    context: ActionContext,
    place: number,
    fields: Pick<ActionRecord, 'to' | 'text' | 'standard' | 'held' | 'outcome' | 'detail' | 'madeAt'>,
    isUnasked: boolean = false,
  ): void {
    const { heading, firing, rule } = context;
    const call = rule.actions[place];
    if (!call) return;
    if (!context.isRecovery) this.shared.alerts.noteResult(context.alert, surelyHeld(fields.held));
    this.shared.committer.record({
      at: isoTime(heading.at),
      host: heading.host,
      ruleset: rule.ruleset,
      line: rule.line,
      instance: firing.instance,
      action: call.action.kind,
      alert: context.alert.id,
      ...fields,
      again: this.isAgain(context, place, call.action, fields, isUnasked) || undefined,
      label: rule.label,
      collector: heading.collector,
      call: call.source,
      because: reasons(context),
      spared: context.spared?.map(({ text }) => text),
      values: firing.values,
    });
  }
}
