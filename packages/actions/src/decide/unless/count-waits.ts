import { BUCKETS, type Heading, type Verdict } from '@sysranger/protocol';
import type { Alert } from '../../model/alert.ts';
import type { DecisionContext } from '../context.ts';
import type { Counts } from '../fleet/counts.ts';
import { GRACE_MS } from '../fleet/last-verdicts.ts';
import type { Expected } from './cause-reports.ts';

/** After a start, or an outage of the bus, the listening time stands still for about this long. */
const PAUSE_MS = 10_000;

/** The unbroken time for which a fault has been seen while nothing inhibited it. */
export interface Onset {
  /** The listening time by which every host has had a full period to show the same fault. */
  countFrom: number;
  /** When its actions go ahead without a count, by the time of `Inhibitions`. */
  until: number;
  /** The time of its last snapshot. */
  at: number;
}

const keyOf = (group: string): string => `count ${group}`;

/**
 * A rule whose `unless` names a count waits for one that is a full period later than the onset of its fault. Later
 * snapshots of the same fault do not wait again, or a repair would always come too late.
 */
export class CountWaits {
  private readonly onsets = new WeakMap<Alert, Onset>();
  /** By group: the listening time of its last count that has been judged. */
  private readonly judged = new Map<string, number>();

  constructor(
    private readonly context: DecisionContext,
    private readonly counts: Counts,
  ) {}

  /** Returns the key of what has come with this verdict on a count. */
  note(verdict: Verdict): string {
    const time = this.counts.timeOf(verdict);
    if (time !== undefined && !verdict.facts.cut && verdict.last === BUCKETS - 1) this.judged.set(verdict.host, time);
    return keyOf(verdict.host);
  }

  /** The onset of the fault in a snapshot that has just come. Each event is an onset of its own. */
  onsetOf(alert: Alert, heading: Heading, now: number): Onset {
    const { rules, hosts, verdicts } = this.context;
    const { host, collector, at, every } = heading;
    const period = verdicts.get(host, collector)?.period ?? (every ?? rules.periodOf(collector)) * 1000;
    const known = this.onsets.get(alert);
    if (known && !alert.isEvent && Math.abs(at - known.at) <= 1.5 * period) return Object.assign(known, { at });
    const wait = period + hosts.watch.step;
    const onset = { at, countFrom: hosts.watch.timeOf(host) + wait, until: now + wait + this.patience() };
    this.onsets.set(alert, onset);
    return onset;
  }

  /** When the cause ends, the fault gets a period to end too. */
  noteInhibited(alert: Alert): void {
    this.onsets.delete(alert);
  }

  awaited(group: string, host: string, onset: Onset, now: number): Expected[] {
    if ((this.judged.get(group) ?? -Infinity) >= onset.countFrom) return [];
    // The count is queued behind the backlog.
    if (now >= onset.until && this.context.hosts.watch.isBehind(host)) onset.until = now + this.patience();
    return [{ key: keyOf(group), until: onset.until }];
  }

  private patience(): number {
    const { rules, hosts } = this.context;
    return rules.periodOf(rules.countCollector ?? '') * 1000 + hosts.watch.step + PAUSE_MS + GRACE_MS;
  }
}
