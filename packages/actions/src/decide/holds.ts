import type { HoldReason, RepairResult } from '@sysranger/protocol';
import type { Selectable, SilenceHold, Silencer } from '../operator/silences.ts';
import type { ActionContext } from '../report/action-context.ts';
import type { Alerts } from './alerts.ts';
import type { CurrentSilences } from './current-silences.ts';
import type { Addressee, Addressees } from './fleet/addressees.ts';
import type { Budgets } from './fleet/budgets.ts';
import { targetNames } from './repair-targets.ts';
import type { Inhibitions } from './unless/inhibitions.ts';
import type { Walk } from './walk.ts';

/** What holds back a rule's actions, each with its reason in words. */
export interface Holds extends Partial<Record<'silenced' | 'inhibited' | 'acked', string>> {
  /** Only after `recovered`: there is nothing to undo, since every action of the alert was held. */
  allHeld?: { result: HoldReason; detail: string };
}

function selectableOf({ rule, heading, firing }: ActionContext): Selectable {
  const { id: ruleId, ruleset, line, label } = rule;
  const { host, collector } = heading;
  const { options, utcoffset } = heading.facts;
  const { instance, values } = firing;
  return { host, collector, options, utcoffset, ruleId, ruleset, line, label, instance, values };
}

/** The silence that holds a repair, by the rule's instance or by what the repair is aimed at. The widest one counts. */
function silenceOfRepair(context: ActionContext, place: number, silencer: Silencer): SilenceHold | undefined {
  const own = selectableOf(context);
  const targets = targetNames(context.rule, place).map((instance) => ({
    ...own,
    instance,
    values: undefined,
    isTarget: true,
  }));
  const found = [own, ...targets].flatMap((one) => silencer(one, context.heading.at, true) ?? []);
  return found.find(({ extent }) => extent === 'all') ?? found.find(({ extent }) => extent === 'repairs') ?? found[0];
}

/** Finds what holds back a rule, or one of its repairs. Each class that can hold an action is asked here. */
export class HoldFinder {
  constructor(
    private readonly alerts: Alerts,
    private readonly silences: CurrentSilences,
    private readonly inhibitions: Inhibitions,
    private readonly budgets: Budgets,
    private readonly addressees: Addressees,
  ) {}

  /** What holds all of the rule's actions. It also notes on the alert whether `unless` does. */
  ofRule(context: ActionContext, silencer: Silencer): Holds {
    const { heading, rule, alert, isRecovery } = context;
    if (isRecovery && alert.allHeld) {
      const detail = 'every action of its alert was held, so there is nothing to undo';
      return { allHeld: { result: alert.allHeld, detail } };
    }
    const silenced = silencer(selectableOf(context), heading.at)?.detail;
    const inhibited = this.inhibitions.causeOf(rule, heading);
    if (isRecovery) return { silenced, inhibited };
    if (Boolean(inhibited) !== Boolean(alert.inhibited)) this.alerts.update(alert, { inhibited: Boolean(inhibited) });
    return { silenced, inhibited, acked: this.silences.describeAck(alert) };
  }

  /** A drain that `recovered` will undo is made once. Rules without `atmost` or `via` run it again, as any other `run`. */
  noteResult({ rule, alert, isRecovery }: ActionContext, place: number, { result }: RepairResult): void {
    const call = rule.actions[place];
    const lasts = rule.recovery && (rule.atmost || rule.via) && call?.action.kind === 'run';
    if (lasts && !isRecovery && result === 'done')
      this.alerts.update(alert, { ran: [...(alert.ran ?? []), call.source] });
  }

  /**
   * The result of a repair that must not be asked for, or else who is to be asked. `metUnknown` says that a test before
   * it met an unknown value.
   */
  ofRepair(
    context: ActionContext,
    place: number,
    { walk, holds, silencer, metUnknown }: { walk: Walk; holds: Holds; silencer: Silencer; metUnknown: boolean },
  ): RepairResult | Addressee {
    if (holds.allHeld) return holds.allHeld;
    const silence = silenceOfRepair(context, place, silencer);
    if (silence?.extent === 'all') return { result: 'silenced', detail: silence.detail };
    if (holds.inhibited) return { result: 'inhibited', detail: holds.inhibited };
    if (silence?.extent === 'repairs') return { result: 'silenced', detail: silence.detail, countsAsFailure: true };
    if (silence) return { result: 'unknown', detail: silence.detail };
    if (metUnknown) return { result: 'unknown', detail: 'a test in this ruleset met an unknown value' };
    if (!context.isRecovery && context.alert.ran?.includes(context.rule.actions[place]?.source ?? ''))
      return { result: 'repeat', detail: 'it has been run for this alert, and lasts until the alert closes' };
    const addressee = this.addressees.find(context, place, walk);
    // A budget is asked last, so that no host waits for a turn which it could not use.
    return 'result' in addressee ? addressee : (this.budgets.whyHeld(context) ?? addressee);
  }
}
