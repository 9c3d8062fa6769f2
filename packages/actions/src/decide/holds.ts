import type { Rule } from '@sysranger/grammar';
import type { HoldReason, RepairResult } from '@sysranger/protocol';
import type { Selectable, Silencer } from '../operator/silences.ts';
import type { ActionContext } from '../report/action-context.ts';
import type { Alerts } from './alerts.ts';
import type { CurrentSilences } from './current-silences.ts';
import type { Inhibitions } from './inhibitions.ts';
import { targetNames } from './repair-targets.ts';

/** What holds back a rule's actions, each with its reason in words. */
export interface Holds extends Partial<Record<'silenced' | 'inhibited' | 'acked', string>> {
  /** Only after `recovered`: there is nothing to undo, since every action of the alert was held. */
  allHeld?: { result: HoldReason; detail: string };
}

function selectableOf({ id, ruleset, line, label }: Rule, host: string): Selectable {
  return { host, ruleId: id, ruleset, line, label };
}

function silenceOfTarget({ heading, rule }: ActionContext, place: number, silencer: Silencer): string | undefined {
  const selectable = selectableOf(rule, heading.host);
  return targetNames(rule, place)
    .map((instance) => silencer({ ...selectable, instance }, heading.at))
    .find(Boolean);
}

/** Finds what holds back a rule, or one of its repairs. Each class that can hold an action is asked here. */
export class HoldFinder {
  constructor(
    private readonly alerts: Alerts,
    private readonly silences: CurrentSilences,
    private readonly inhibitions: Inhibitions,
  ) {}

  /** What holds all of the rule's actions. It also notes on the alert whether `unless` does. */
  ofRule({ heading, firing, rule, alert, isRecovery }: ActionContext, silencer: Silencer): Holds {
    if (isRecovery && alert.allHeld) {
      const detail = 'every action of its alert was held, so there is nothing to undo';
      return { allHeld: { result: alert.allHeld, detail } };
    }
    const selectable = { ...selectableOf(rule, heading.host), instance: firing.instance, values: firing.values };
    const silenced = silencer(selectable, heading.at);
    const inhibited = this.inhibitions.causeOf(rule, heading.host);
    if (isRecovery) return { silenced, inhibited };
    if (Boolean(inhibited) !== Boolean(alert.inhibited)) this.alerts.update(alert, { inhibited: Boolean(inhibited) });
    return { silenced, inhibited, acked: this.silences.describeAck(alert) };
  }

  /** The result of a repair that must not be asked for. `metUnknown` says that a test before it met an unknown value. */
  ofRepair(
    context: ActionContext,
    place: number,
    { holds, silencer, metUnknown }: { holds: Holds; silencer: Silencer; metUnknown: boolean },
  ): RepairResult | undefined {
    if (holds.allHeld) return holds.allHeld;
    const silenced = holds.silenced ?? silenceOfTarget(context, place, silencer);
    if (silenced) return { result: 'silenced', detail: silenced };
    if (holds.inhibited) return { result: 'inhibited', detail: holds.inhibited };
    if (metUnknown) return { result: 'unknown', detail: 'a test in this ruleset met an unknown value' };
    return undefined;
  }
}
