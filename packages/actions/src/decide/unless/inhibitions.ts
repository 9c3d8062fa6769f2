import { countsHosts, type Rule } from '@sysranger/grammar';
import { deriveId, type Heading, type Plan, type Verdict } from '@sysranger/protocol';
import { addToSet, type Cancel, deleteFromSet, RunningTime } from '@sysranger/runtime';
import type { Table } from '@sysranger/state';
import type { Alert } from '../../model/alert.ts';
import type { DecisionContext } from '../context.ts';
import type { Counts } from '../fleet/counts.ts';
import type { Walk } from '../walk.ts';
import { CauseReports, type Expected, SAME_MOMENT_MS } from './cause-reports.ts';
import { Causes } from './causes.ts';
import { CountWaits, type Onset } from './count-waits.ts';

/** While a walk waits, the time is read this often. A gap of over twice as long is a stall of the notifier. */
const TICK_MS = 2000;
/** All the waiting walks are searched for overdue ones at most this often. */
const SEARCH_MS = 200;

/** A walk that waits for a snapshot. This is a stored format. */
interface Waiting {
  walk: Walk;
  since: number;
}

interface Waiter extends Waiting {
  /** Its key in the ledger. */
  id: string;
  awaited: Expected[];
  alert?: Alert;
  /** Only if it waits for a count. */
  onset?: Onset;
}

const deadlineOf = ({ awaited }: Waiter): number => Math.max(...awaited.map(({ until }) => until));

/**
 * Carries out `unless`. A fault and its cause often begin in the same cycle, and the cause may be seen second. So a rule
 * with `unless` waits until the collector of its cause has reported on the same moment.
 */
export class Inhibitions {
  private readonly causes: Causes;
  private readonly reports: CauseReports;
  private readonly countWaits?: CountWaits;
  private readonly stored: Table<Waiting>;
  private readonly waiters = new Map<string, Waiter>();
  /** By the key of what they wait for, so that a verdict looks only at the walks that it may release. */
  private readonly byKey = new Map<string, Set<Waiter>>();
  private readonly time: RunningTime;
  private deadline = Infinity;
  private cancel?: Cancel;

  /** `onDeadline` is called when a walk has waited long enough. Without `counts`, none are made or waited for. */
  constructor(
    private readonly context: DecisionContext,
    private readonly onDeadline: () => void,
    counts?: Counts,
  ) {
    this.causes = new Causes(context);
    this.reports = new CauseReports(context.rules);
    this.countWaits = counts && new CountWaits(context, counts);
    this.stored = context.committer.ledger.table('waiting');
    this.time = new RunningTime(context.clock, context.clock.now());
  }

  takeUpRules(): void {
    this.reports.takeUp(this.causes.takeUpRules());
    // Nothing could be heard of a cause while no notifier ran, so these begin their wait again.
    for (const [id, { walk }] of this.stored)
      if (!this.waiters.has(id)) this.waiters.set(id, this.waiterFor(walk, this.now(), id));
  }

  /** Why the rule's actions are held on this host, if they are. */
  causeOf(rule: Rule, heading: Heading): string | undefined {
    return this.causes.describe(rule, heading);
  }

  /** Returns the walks that may go on now: those of this verdict, and any that were waiting. The others are kept. */
  admit(verdict: Verdict, walks: Walk[]): Walk[] {
    const now = this.now();
    const keys = this.reports.note(verdict, now);
    if (verdict.collector === this.context.rules.countCollector && this.countWaits)
      keys.push(this.countWaits.note(verdict));
    return [...keys.flatMap((key) => this.wake(key, now)), ...walks.flatMap((walk) => this.keepWaiting(walk, now))];
  }

  /** Returns the walks that need wait no longer or, with `endWaits`, all of them. */
  takeReady(endWaits: boolean): Walk[] {
    const now = this.now();
    this.stop();
    const ready = [...this.waiters.values()].flatMap((waiter) => {
      if (endWaits) return this.release(waiter);
      const isDue = waiter.awaited.length === 0 || deadlineOf(waiter) <= now;
      return !isDue || this.mustWait(waiter, now) ? [] : this.release(waiter);
    });
    let soonest = Infinity;
    for (const waiter of this.waiters.values()) soonest = Math.min(soonest, deadlineOf(waiter));
    this.wakeAt(Math.max(soonest, now + SEARCH_MS));
    return ready;
  }

  isAnyWaiting(): boolean {
    return this.waiters.size > 0;
  }

  stop(): void {
    this.cancel?.();
    this.deadline = Infinity;
  }

  /** Neither a stall nor a step of the clock may use up a wait. */
  private now(): number {
    return this.time.read(this.isAnyWaiting() ? 2 * TICK_MS : Number.POSITIVE_INFINITY);
  }

  private wakeAt(deadline: number): void {
    if (deadline >= this.deadline) return;
    this.cancel?.();
    this.deadline = deadline;
    const wait = (): void => {
      const tick = (): void => (this.now() < deadline ? wait() : this.onDeadline());
      this.cancel = this.context.clock.after(Math.min(deadline - this.now(), TICK_MS), tick);
    };
    wait();
  }

  private wake(key: string, now: number): Walk[] {
    const ready: Walk[] = [];
    for (const waiter of this.byKey.get(key) ?? []) {
      if (!this.mustWait(waiter, now)) ready.push(...this.release(waiter));
      else if (waiter.awaited.some((one) => one.key === key && one.isInOrder)) break;
    }
    return ready;
  }

  /** Keeps the plans that must wait, and returns the others. An instance's other rules do not wait with them. */
  private keepWaiting(walk: Walk, now: number): Walk[] {
    const { plans } = walk.firing;
    const withPlans = (some: Plan[]): Walk =>
      some.length === plans.length ? walk : { ...walk, over: {}, firing: { ...walk.firing, plans: some } };
    const others = plans.filter((plan) => {
      if (!this.context.rules.byId.get(plan.rule)?.unless) return true;
      const waiter = this.waiterFor(withPlans([plan]), now);
      if (!this.mustWait(waiter, now)) return true;
      waiter.id = deriveId(waiter.walk.heading, waiter.walk.firing);
      const earlier = this.waiters.get(waiter.id);
      if (earlier) this.release(earlier);
      this.waiters.set(waiter.id, waiter);
      this.stored.set(waiter.id, { walk: waiter.walk, since: now });
      return false;
    });
    return others.length > 0 ? [withPlans(others)] : [];
  }

  private waiterFor(walk: Walk, since: number, id: string = ''): Waiter {
    const { heading, firing } = walk;
    const alert = this.context.alerts.get(heading.host, firing.plans[0]?.rule ?? '', firing.key);
    return { id, walk, since, alert, awaited: [] };
  }

  /** Finds what the walk still waits for, and files it under those keys. */
  private mustWait(waiter: Waiter, now: number): boolean {
    const awaited = this.awaitedBy(waiter, now).filter(({ until }) => until > now);
    for (const { key } of waiter.awaited)
      if (!awaited.some((one) => one.key === key)) deleteFromSet(this.byKey, key, waiter);
    for (const { key } of awaited) addToSet(this.byKey, key, waiter);
    waiter.awaited = awaited;
    if (awaited.length > 0) this.wakeAt(deadlineOf(waiter));
    return awaited.length > 0;
  }

  private awaitedBy(waiter: Waiter, now: number): Expected[] {
    const { walk, since, alert } = waiter;
    const { heading } = walk;
    const rule = this.context.rules.byId.get(walk.firing.plans[0]?.rule ?? '');
    if (!rule) return [];
    if (this.causeOf(rule, heading)) {
      if (alert) this.countWaits?.noteInhibited(alert);
      return [];
    }
    const awaited = this.causes.of(rule).flatMap((cause) => {
      if (!countsHosts(cause.rule)) return this.reports.awaited(cause, heading, since);
      const group = this.causes.placeOf(cause, heading);
      if (!this.countWaits || !alert || group === undefined) return [];
      // One count waits for another of the same moment, as the collectors of one host do.
      if (countsHosts(rule)) return this.reports.awaited(cause, { ...heading, host: group }, since);
      waiter.onset ??= this.countWaits.onsetOf(alert, heading, now);
      return this.countWaits.awaited(group, heading.host, waiter.onset, now);
    });
    // In a recording with long gaps, a cause that seems out of date may be in the very next snapshot.
    return this.causes.wasFiring(rule, heading) ? [...awaited, { key: '', until: since + SAME_MOMENT_MS }] : awaited;
  }

  private release(waiter: Waiter): Walk[] {
    const { id, walk, alert, onset, awaited } = waiter;
    for (const { key } of awaited) deleteFromSet(this.byKey, key, waiter);
    this.waiters.delete(id);
    this.stored.delete(id);
    // A host that comes back a little later than the rest of its rack is not news.
    const endedWithCause = onset && alert?.inhibited && alert.quiet && !alert.isEvent;
    return endedWithCause ? [] : [walk];
  }
}
