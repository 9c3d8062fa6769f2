import { type Rule, ruleTitle } from '@sysranger/grammar';
import type { ClockReading, Facts } from '@sysranger/protocol';
import type { Ledger, Table } from '@sysranger/state';

// What the ledger holds for `atmost` and `fleetlimit`. These are stored formats.

/** A host's place in the turns of one rule. */
export interface Place {
  version: 1;
  /** The rule's id. */
  rule: string;
  /** What a rule is recognised by after an edit has given it another id. */
  kin: Kin;
  host: string;
  options: Facts['options'];
  /** As `rack=a`, or null without `per`. */
  group: string | null;
  /** When the host began to wait, or took its turn, by the notifier's clock. */
  since: number;
  /** When a notifier first loaded rules in which this place belongs to no `atmost`. */
  droppedAt?: number;
}

export interface Kin extends Pick<Rule, 'collector' | 'ruleset'> {
  /** The rule's repairs, as they are written. */
  repairs: string;
}

export interface Turn extends Place {
  /** The keys of the instances that are under repair. */
  keys: string[];
  /** Those for which a repair after `recovered` has not been made, each with the reason. */
  unrecovered?: Record<string, string>;
  /** The ids of the commands that have not been answered, with when each was sent. */
  commands: Record<string, number>;
  /** A repair has been made, or may have been. */
  hasActed: boolean;
  /** Only a snapshot after this time, by the host's clock, can show the effect of the repairs. */
  repairedAt: number;
  /** The time of the host's last snapshot, as far as it had to be stored, and how its clock stood. */
  seenAt: number;
  clock?: ClockReading;
  /** A command has expired or been interrupted, and no snapshot has come since. */
  mayBeRunning?: boolean;
  /** The hash of the rules of the evaluator that last found the fault. */
  rules?: string;
}

/** A rule that `fleetlimit` has stopped. */
export interface Stop extends Pick<Rule, 'id' | 'fingerprint' | 'ruleset' | 'line' | 'label'> {
  version: 1;
  at: number;
  text: string;
  /** When a notifier first loaded rules without this version of the rule. */
  droppedAt?: number;
}

export const turnsIn = (ledger: Ledger): Table<Turn> => ledger.table('turns');
/** The hosts that wait for a turn, the one that has waited longest first. */
export const waitersIn = (ledger: Ledger): Table<Place> => ledger.table('turnWaiters');
export const stopsIn = (ledger: Ledger): Table<Stop> => ledger.table('fleetStops');

/** A rule that is gone may come back, as when a notifier with older rules is active for a while. */
const DROPPED_KEPT_MS = 24 * 3600_000;

/** After rules have been loaded: keeps a row that none of them uses for a day, and then deletes it. */
export function markDropped<T extends { droppedAt?: number }>(
  table: Table<T>,
  key: string,
  isUsed: boolean,
  now: number,
): void {
  const row = table.get(key);
  if (!row) return;
  const droppedAt = isUsed ? undefined : (row.droppedAt ?? now);
  if (now - (droppedAt ?? now) > DROPPED_KEPT_MS) table.delete(key);
  else if (droppedAt !== row.droppedAt) table.set(key, { ...row, droppedAt });
}

export function describeStop(stop: Stop): string {
  return `${stop.text}. It repairs no host until it is edited, or "sysranger reset ${ruleTitle(stop)}" is run.`;
}
