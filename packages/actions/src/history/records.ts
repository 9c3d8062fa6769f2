import type { Action } from '@sysranger/grammar';
import { type Attempt, type CollectorName, type HoldReason, SERVICE_EVENTS, type Value } from '@sysranger/protocol';

/** One action that the rules called for, and what became of it. This is the JSON that users see. */
export interface ActionRecord {
  /** The time of the snapshot. */
  at: string;
  host: string;
  ruleset: string;
  line: number;
  instance: string;
  action: Action['kind'];
  to?: string[];
  /** For a notice: what it says to its first recipient. */
  text?: string;
  /** That text is the standard report, and not a message of the site's. */
  standard?: true;
  /** The id of the alert that it belongs to. Release 0.1.0 did not record it. */
  alert?: string;
  held: HoldReason | 'rate' | 'acked' | null;
  /** It was held, or failed, in the same way the last time. The history has only that first time. */
  again?: true;
  /** Set only if a repair really ran. */
  outcome?: Attempt;
  /** With `outcome`: when the host began the repair, by its own clock. An agent of an earlier release does not say. */
  madeAt?: string;
  /** The instances that `largest` or `smallest` put before this one, each with why a guard refused it. */
  spared?: string[];
  detail?: string;
  label?: string;
  collector: CollectorName;
  /** The action as it is written in the rule. */
  call: string;
  /** The tests that led to it, each with the value that it saw. */
  because: string[];
  values: Record<string, Value>;
}

/** What operators and the monitor's services do. Unlike a message, none of these follows from a rule. */
export const OPERATIONS = [
  ...SERVICE_EVENTS,
  'takeover',
  'silence',
  'unsilence',
  'ack',
  'unack',
  'reset',
  'release',
] as const;

export const EVENT_NAMES = ['send', 'resolved', 'trouble', ...OPERATIONS] as const;

/** Something that happened apart from a rule's actions, such as a message, an alert's end, a silence or a reload. */
export interface EventRecord
  extends Partial<
    Pick<ActionRecord, 'ruleset' | 'line' | 'label' | 'instance' | 'alert' | 'to' | 'outcome' | 'detail'>
  > {
  at: string;
  host: string;
  action: (typeof EVENT_NAMES)[number];
  text: string;
  held: null;
  /** How many notices the message covered. */
  notices?: number;
  /** For a message: the alerts of the notices that it gave in full. */
  alerts?: string[];
  /** For what an operator did: who it was and why, as far as that is known. */
  by?: string;
  reason?: string;
}

export type HistoryRecord = ActionRecord | EventRecord;

export function isActionRecord(record: HistoryRecord): record is ActionRecord {
  return 'call' in record;
}

export function isOperation({ action }: HistoryRecord): boolean {
  return OPERATIONS.some((one) => one === action);
}

/** Whether the record belongs to the alert whose id is this, or begins with this. */
export function belongsToAlert({ alert, alerts = [] }: { alert?: string; alerts?: string[] }, id: string): boolean {
  return [alert, ...alerts].some((one) => one?.startsWith(id));
}
