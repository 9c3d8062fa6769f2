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

/** This is a stored format. Times are milliseconds since the epoch. */
export interface Silence extends Selector {
  from: number;
  until: number;
  reason: string;
  by: string;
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
