import { BUCKETS, GAP_PERIODS, type Heading, type Verdict } from '@sysranger/protocol';
import { GRACE_MS } from '../fleet/last-verdicts.ts';
import type { LoadedRules } from '../loaded-rules.ts';
import type { Cause } from './causes.ts';

/** The longest that a rule waits to hear from another collector. A repair is still in time after this. */
const MAX_WAIT_MS = 90_000;
/** Snapshots of two hosts that arrive this close together are of the same moment. */
export const SAME_MOMENT_MS = 1000;

/** Something that a walk waits for. */
export interface Expected {
  /** `note` returns this key when it may have come. */
  key: string;
  /** When the walk goes on without it. */
  until: number;
  /** The walks that wait for this key are served in the order in which they came. */
  isInOrder?: boolean;
}

/** The last whole snapshot of a collector on a host, and when it arrived. */
interface Report {
  at: number;
  every: number;
  heardAt: number;
}

/** The hosts that match the pattern of a cause. */
interface Elsewhere {
  cause: Cause;
  /** Their reports, the one that was heard longest ago first. Those that have stopped are dropped. */
  reports: Map<string, Report>;
  hasHeardAny: boolean;
}

const hasStopped = ({ every, heardAt }: Report, since: number): boolean =>
  since - heardAt > GAP_PERIODS * every + GRACE_MS;

const keyOf = (collector: string, host: string): string => `${collector} ${host}`;

/** Knows whether the collector of a cause has reported on the moment of a snapshot. Times are those of `Inhibitions`. */
export class CauseReports {
  /** By collector, and then by host. */
  private readonly reports = new Map<string, Map<string, Report>>();
  private elsewhere = new Map<string, Elsewhere>();

  constructor(private readonly rules: LoadedRules) {}

  takeUp(causes: Cause[]): void {
    this.elsewhere = new Map();
    for (const cause of causes) {
      const there = [...(this.reports.get(cause.rule.collector) ?? [])].filter(([host]) =>
        cause.elsewhere?.isThere(host),
      );
      there.sort(([, a], [, b]) => a.heardAt - b.heardAt);
      this.elsewhere.set(cause.elsewhere?.id ?? '', { cause, reports: new Map(there), hasHeardAny: there.length > 0 });
    }
  }

  /** Returns the keys of what has come with this verdict. */
  note({ host, collector, at, every, last }: Verdict, now: number): string[] {
    const matching = [...this.elsewhere].filter(
      ([, { cause }]) => cause.rule.collector === collector && cause.elsewhere?.isThere(host),
    );
    if (last === BUCKETS - 1) {
      const report = { at, every: (every ?? this.rules.periodOf(collector)) * 1000, heardAt: now };
      this.reports.set(collector, (this.reports.get(collector) ?? new Map<string, Report>()).set(host, report));
      for (const [, there] of matching) {
        there.hasHeardAny = true;
        there.reports.delete(host);
        there.reports.set(host, report);
      }
    }
    return [keyOf(collector, host), ...matching.map(([id]) => id)];
  }

  /** What a walk that has waited from `since` must still hear of this cause. */
  awaited({ rule: { collector }, elsewhere }: Cause, heading: Heading, since: number): Expected[] {
    const waitFor = (key: string, every: number): Expected => ({
      key,
      until: since + Math.min(MAX_WAIT_MS, every + GRACE_MS),
      isInOrder: key === elsewhere?.id,
    });
    const ownKey = keyOf(collector, heading.host);
    const own =
      !elsewhere || elsewhere.isThere(heading.host) ? this.reports.get(collector)?.get(heading.host) : undefined;
    const there = elsewhere && this.elsewhere.get(elsewhere.id);
    if (there ? !there.hasHeardAny : !own)
      return [waitFor(elsewhere?.id ?? ownKey, this.rules.periodOf(collector) * 1000)];
    const awaited: Expected[] = [];
    if (own && !this.isOfSameCycle(own, collector, heading) && !hasStopped(own, since))
      awaited.push(waitFor(ownKey, own.every));
    const oldest = there && this.oldestOf(there, heading.host, since);
    if (elsewhere && oldest && oldest.heardAt < since - SAME_MOMENT_MS)
      awaited.push(waitFor(elsewhere.id, oldest.every));
    return awaited;
  }

  private isOfSameCycle({ at, every }: Report, collector: string, heading: Heading): boolean {
    if (collector === heading.collector) return at >= heading.at;
    return at >= heading.at - Math.min(every, (heading.every ?? this.rules.periodOf(heading.collector)) * 1000) / 2;
  }

  private oldestOf({ reports }: Elsewhere, ownHost: string, since: number): Report | undefined {
    for (const [host, report] of reports) {
      if (hasStopped(report, since)) reports.delete(host);
      else if (host !== ownHost) return report;
    }
    return undefined;
  }
}
