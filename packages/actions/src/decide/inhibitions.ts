import { matcherFor, type Rule, ruleTitle } from '@sysranger/grammar';
import { BUCKETS, deriveId, GAP_PERIODS, type Heading, type Verdict } from '@sysranger/protocol';
import { type Cancel, RunningTime } from '@sysranger/runtime';
import type { Table } from '@sysranger/state';
import type { DecisionContext } from './context.ts';
import type { Walk } from './walk.ts';

/** The longest that a rule waits to hear of its cause. A repair is still in time after this. */
const MAX_WAIT_MS = 90_000;
/** Beyond its period, a snapshot may take this long to be taken and evaluated. */
const GRACE_MS = 15_000;
/** Snapshots of two hosts that arrive this close together are of the same moment. */
const SAME_MOMENT_MS = 1000;

/** While a walk waits, the time is read this often. A gap of over twice as long is a stall of the notifier. */
const TICK_MS = 2000;

/** A walk that waits for a snapshot. This is a stored format. */
interface Waiting {
  walk: Walk;
  since: number;
}

function hostMatcher(pattern: string | undefined, own: string): (host: string) => boolean {
  const matches = pattern === undefined ? undefined : matcherFor('regex', pattern, true);
  return (host) => (matches ? matches(host) || matches(host.split('.')[0] ?? '') : host === own);
}

/**
 * Carries out `unless`. A fault and its cause often begin in the same cycle, and the cause may be seen second. So a rule
 * with `unless` waits until the collector of its cause has reported on the same moment.
 */
export class Inhibitions {
  private readonly waiting: Table<Waiting>;
  /** By collector and host: its last whole snapshot, and when that arrived. */
  private readonly reports = new Map<string, Map<string, { at: number; every: number; heardAt: number }>>();
  private readonly time: RunningTime;
  private cancel?: Cancel;

  /** `onDeadline` is called when a walk has waited long enough. */
  constructor(
    private readonly context: DecisionContext,
    private readonly onDeadline: () => void,
  ) {
    this.waiting = context.committer.ledger.table('waiting');
    this.time = new RunningTime(context.clock, context.clock.now());
    // Nothing could be heard of a cause while no notifier ran, so these begin their wait again.
    for (const [, one] of this.waiting) one.since = this.now();
  }

  /** Why the rule's actions are held on this host, if they are. */
  causeOf({ unless = [] }: Rule, host: string): string | undefined {
    for (const { rules, host: pattern } of unless) {
      const isThere = hostMatcher(pattern, host);
      const live = rules.filter((id) => !this.context.rules.byId.get(id)?.dryrun);
      const cause = live.flatMap((id) => this.context.alerts.firing(id)).find((alert) => isThere(alert.host));
      if (cause) return `${ruleTitle(cause)} is firing on ${cause.host}`;
    }
    return undefined;
  }

  note({ host, collector, at, every, last }: Verdict): void {
    if (last < BUCKETS - 1) return;
    const hosts = this.reports.get(collector) ?? new Map();
    hosts.set(host, { at, every: (every ?? this.context.rules.periodOf(collector)) * 1000, heardAt: this.now() });
    this.reports.set(collector, hosts);
  }

  /** Returns the walks that may go on now: these and any that were waiting. The others are kept. */
  admit(walks: Walk[], endWaits: boolean = false): Walk[] {
    const now = this.now();
    const mustWait = (walk: Walk, since: number): boolean => !endWaits && this.waitLeft(walk, since, now) > 0;
    const ready: Walk[] = [];
    for (const [key, { walk, since }] of this.waiting) {
      if (mustWait(walk, since)) continue;
      this.waiting.delete(key);
      ready.push(walk);
    }
    for (const walk of walks.flatMap((one) => this.splitOffWaiting(one, (part) => mustWait(part, now)))) {
      if (!mustWait(walk, now)) ready.push(walk);
      else this.waiting.set(deriveId(walk.heading, walk.firing), { walk, since: now });
    }
    this.stop();
    let soonest = Infinity;
    for (const [, { walk, since }] of this.waiting) soonest = Math.min(soonest, this.waitLeft(walk, since, now));
    if (soonest < Infinity) this.waitUntil(now + soonest);
    return ready;
  }

  isAnyWaiting(): boolean {
    return this.waiting.size > 0;
  }

  stop(): void {
    this.cancel?.();
  }

  /** Neither a stall nor a step of the clock may use up a wait. */
  private now(): number {
    return this.time.read(this.isAnyWaiting() ? 2 * TICK_MS : Number.POSITIVE_INFINITY);
  }

  private waitUntil(deadline: number): void {
    const tick = (): void => (this.now() < deadline ? this.waitUntil(deadline) : this.onDeadline());
    this.cancel = this.context.clock.after(Math.min(deadline - this.now(), TICK_MS), tick);
  }

  /** An instance's other rules must not wait with the one that has to. */
  private splitOffWaiting(walk: Walk, mustWait: (part: Walk) => boolean): Walk[] {
    if (walk.firing.plans.length === 1) return [walk];
    const parts = walk.firing.plans.map((plan) => ({ ...walk, over: {}, firing: { ...walk.firing, plans: [plan] } }));
    const waiting = parts.filter(mustWait);
    const others = parts.filter((part) => !waiting.includes(part)).flatMap(({ firing }) => firing.plans);
    return [...(others.length > 0 ? [{ ...walk, firing: { ...walk.firing, plans: others } }] : []), ...waiting];
  }

  private waitLeft({ heading, firing }: Walk, since: number, now: number): number {
    const rules = this.context.rules.byId;
    const waits = firing.plans.flatMap(({ rule: id }) => {
      const rule = rules.get(id);
      if (!rule?.unless || this.causeOf(rule, heading.host)) return [];
      return rule.unless.flatMap(({ rules: causes, host }) =>
        causes.flatMap((cause) => this.waitFor(rules.get(cause)?.collector ?? '', host, heading, since)),
      );
    });
    return Math.min(MAX_WAIT_MS, Math.max(0, ...waits)) - Math.abs(now - since);
  }

  /** How long the next snapshot of this collector may take, if it is one that must be waited for. */
  private waitFor(collector: string, pattern: string | undefined, heading: Heading, since: number): number[] {
    const { rules } = this.context;
    const isThere = hostMatcher(pattern, heading.host);
    const reports = [...(this.reports.get(collector) ?? [])].filter(([host]) => isThere(host));
    if (reports.length === 0) return [rules.periodOf(collector) * 1000 + GRACE_MS];
    return reports.flatMap(([host, { at, every, heardAt }]) => {
      const sameCycle =
        collector === heading.collector
          ? 0
          : Math.min(every, (heading.every ?? rules.periodOf(heading.collector)) * 1000) / 2;
      const isCurrent = host === heading.host ? at >= heading.at - sameCycle : heardAt >= since - SAME_MOMENT_MS;
      const hasStopped = since - heardAt > GAP_PERIODS * every + GRACE_MS;
      return isCurrent || hasStopped ? [] : every + GRACE_MS;
    });
  }
}
