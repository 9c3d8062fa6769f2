import type { AlertView } from './views.ts';

/** What a silence, or a search of the history, applies to. A part that is left out matches everything. */
export interface Selector {
  /** A pattern, as in `host(…)`. */
  host?: string;
  /** A ruleset, a label, `ruleset/label` or `ruleset:line`. */
  rule?: string;
  /** A pid, a name or a pattern. */
  instance?: string;
}

/**
 * The parts of a silence that releases up to 0.2.0 do not know. They would take such a silence to hold everything at
 * once, so its own `rule` is one that cannot exist, and the real one is here. This is a stored format.
 */
export interface SilenceTerms extends Pick<Silence, 'rule' | 'ruleIds'> {
  version: 1;
  /** Each is `NAME` or `NAME=VALUE`, and the host must have them all. */
  options?: string[];
  repairsOnly?: boolean;
  /**
   * Set if it begins later than it was added. `lasts` is the milliseconds from its start to its end. An agent finds
   * the start from that, since a receipt gives only the end.
   */
  later?: { addedAt: number; lasts: number };
}

/** This is a stored format. Times are milliseconds since the epoch. */
export interface Silence extends Selector {
  from: number;
  until: number;
  reason: string;
  by: string;
  terms?: SilenceTerms;
  /** Set if this is no silence, but the acknowledgement of the alert with this id. */
  alert?: string;
  /** If `rule` is `ruleset:line`: the ids of the rule that it meant, and of what edits have made of that rule. */
  ruleIds?: string[];
  /** An operator has ended it, at `until`. */
  ended?: boolean;
  endedBy?: string;
  /** For an acknowledgement: what its alert is about, for the history. */
  about?: Pick<AlertView, 'host' | 'ruleset' | 'line' | 'label' | 'rule' | 'instance'>;
  /** Set if this is no silence, but an acknowledgement that `by` took back at `from`. It is kept for the history. */
  takenBack?: Silence;
}
