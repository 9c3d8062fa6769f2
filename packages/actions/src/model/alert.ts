import type { Rule } from '@sysranger/grammar';
import type { ClockReading, CollectorName, Facts, Firing, HoldReason, Severity } from '@sysranger/protocol';
import type { ToldLines } from './log-lines.ts';
import type { Destination } from './notice.ts';

export interface Told extends ToldLines {
  at: number;
  change: string | null;
}

export interface AlertSummary {
  reason: string;
  value?: string;
  limit?: string;
}

/** One rule firing for one instance on one host. This is a stored format; times are those of snapshots. */
export interface Alert extends Pick<Rule, 'label' | 'ruleset' | 'line'> {
  /** An alert that closes and then opens again gets a new id. */
  id: string;
  host: string;
  collector: CollectorName;
  rule: string;
  instance: string;
  name: string | null;
  key: string;
  openedAt: number;
  /** These two are the host's, as of the last snapshot. They are null or missing if they are unknown. */
  options?: Facts['options'];
  utcoffset?: Facts['utcoffset'];
  /** When its fault was first seen, if a `for` made the alert open later than that. */
  beganAt?: number;
  /** Its rule has fired only for events, such as a line in a log. Nothing ends, so no all-clear is mailed. */
  isEvent?: boolean;
  /**
   * The times of the first and last snapshot in the current unbroken run in which the rule has not fired. With
   * `isExempt`, that is only because of an exemption.
   */
  quiet?: { since: number; last: number; isExempt?: boolean };
  /** The host's clock, by which the times here are given. If it is stepped, they are moved with it. */
  clock?: ClockReading;
  /** For a rule with `recovered`, until one of its actions is carried out: why the last was held. */
  allHeld?: HoldReason;
  /** For a rule with `atmost` and `recovered`: no repair has been made, so none is undone. */
  isUnrepaired?: boolean;
  /** For a rule with `recovered`, and `atmost` or `via`: the calls of `run` that are done, and so are in effect. */
  ran?: string[];
  /** Under `fleetlimit`: the host answered the last command with no repair, as when that was in effect already. */
  wasNeedless?: boolean;
  /** For a rule with `largest`: the last snapshot in which a batch showed it firing or unknown. */
  activeAt?: number;
  /** By action and recipient: when the notice last went out, and which change of a file it reported. */
  told: Record<string, Told>;
  /** By action: how it was last held, or how it failed, if that is what became of it. */
  held?: Record<number, string>;
  /** A rule that its `unless` names was firing when it was last seen. */
  inhibited?: boolean;
  /** The worst kind of notice that its rule has reached. */
  severity?: Severity;
  /** What the rule last found, for `status` and the console. */
  latest?: AlertSummary & { at: number };
  /** For a rule with `recovered`: its latest firing, which gives those actions their values. */
  lastFiring?: Firing;
  /**
   * By destination: `letter` is the id of the first message about this alert, which later ones reply to. `clear` is set
   * if the destination must get an all-clear when the alert closes. For a service that tracks alerts, `options` are those
   * that the first message gave, since they may be part of the alert's identity there.
   */
  threads: Record<string, { letter: string; clear?: Destination; options?: Facts['options'] }>;
}
