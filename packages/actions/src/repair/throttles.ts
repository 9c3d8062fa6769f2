import { formatLimits, ruleTitle, type ThrottleLimits } from '@sysranger/grammar';
import { type AppliedLimits, LIMIT_NAMES, UserSlice } from '@sysranger/host';
import {
  errorText,
  isoTime,
  limitsDetail,
  type RepairResult,
  THROTTLE_FAILS,
  type ThrottleView,
} from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { type Cancel, type Clock, endTrouble, KeyedQueue, type Store, Tasks } from '@sysranger/runtime';
import type { Ledger, Table } from '@sysranger/state';
import { keepEvent } from '../history/service-events.ts';
import type { Reset } from '../operator/resets.ts';
import type { Job } from './job.ts';
import type { Machine } from './machine.ts';

/** While a user is throttled, this is how often we look for a `release`. */
const RELEASE_POLL_MS = 1000;
/** This is how often we check that the limits still hold. */
const RECHECK_MS = 30_000;

/** One user's throttle. This is a stored format. */
interface Throttle {
  host: string;
  user: string;
  uid: number;
  since: number;
  /** What each `throttle` call has asked for, by its rule and its place there. */
  holds: Record<string, { rule: string; limits: ThrottleLimits; seconds: number; until: number }>;
  applied?: AppliedLimits;
  /** An operator has asked for it to be lifted. */
  released?: boolean;
}

export interface ThrottlesOptions {
  ledger: Ledger;
  clock: Clock;
  machine: Machine;
  resets: Pick<Store<Reset>, 'list'>;
  reportTrouble: ReportTrouble;
  /** Called when a throttle has begun, changed or been lifted. */
  onThrottles?(): void;
}

function tightest({ holds }: Throttle): ThrottleLimits {
  const entries = LIMIT_NAMES.map((name) => [
    name,
    Math.min(...Object.values(holds).map(({ limits }) => limits[name] ?? Infinity)),
  ]);
  return Object.fromEntries(entries.filter(([, value]) => value !== Infinity));
}

const endOf = ({ holds }: Throttle): number => Math.max(...Object.values(holds).map(({ until }) => until));

/** The limits in force. They differ from those asked for where the site's are tighter, or the user holds more memory. */
function describe(throttle: Throttle): string {
  return formatLimits(throttle.applied?.limits ?? tightest(throttle)) || "the site's own limits, which are tighter";
}

/** Keeps each throttled user's slice at the tightest limits that any rule has asked for, and lifts them on time. */
export class Throttles {
  private readonly table: Table<Throttle>;
  /** systemd reloads one at a time anyway. */
  private readonly queue = new KeyedQueue();
  private readonly tasks: Tasks;
  private checkedAt = Number.NEGATIVE_INFINITY;
  private cancel?: Cancel;
  private stopped = false;

  /** It takes up the throttles that an earlier process left. */
  constructor(private readonly options: ThrottlesOptions) {
    this.table = options.ledger.table('throttles');
    this.tasks = new Tasks((error) =>
      options.reportTrouble('throttles', `cannot review the throttles: ${errorText(error)}`),
    );
    if (this.table.size > 0) this.tasks.start(this.review());
  }

  /** The throttles that have really been put in force. */
  list(): ThrottleView[] {
    return [...this.table]
      .filter(([, { applied }]) => applied)
      .map(([, throttle]) => {
        const { host, user, since, holds } = throttle;
        const rules = [...new Set(Object.values(holds).map(({ rule }) => rule))];
        return {
          host,
          user,
          limits: describe(throttle),
          rules,
          since: isoTime(since),
          until: isoTime(Math.max(since, endOf(throttle))),
        };
      });
  }

  /** Begins or renews one rule's hold on a user. */
  hold(
    wanted: { user: string; uid: number; limits: ThrottleLimits; seconds: number },
    job: Job,
  ): Promise<RepairResult> {
    const { user, uid, limits, seconds } = wanted;
    const { command, rule } = job;
    const key = JSON.stringify([command.host, uid]);
    const holder = `${rule.id} ${command.place}`;
    return this.inTurn(async () => {
      const now = this.options.clock.now();
      const throttle = this.table.get(key) ?? { host: command.host, user, uid, since: now, holds: {} };
      const former = throttle.holds[holder];
      throttle.released = undefined;
      throttle.holds[holder] = { rule: ruleTitle(rule), limits, seconds, until: now + seconds * 1000 };
      // Stored first, so that a crash cannot leave a limit that nobody knows of.
      this.table.set(key, throttle);
      await job.begin();
      await this.apply(key, throttle).catch(async (error) => {
        if (!former) {
          delete throttle.holds[holder];
          await this.apply(key, throttle).catch(() => {});
        }
        throw error;
      });
      const isRenewal = former !== undefined && formatLimits(former.limits) === formatLimits(limits);
      const detail = limitsDetail(throttle.user, { limits: describe(throttle), until: endOf(throttle) });
      return { result: isRenewal ? 'repeat' : 'done', detail };
    });
  }

  /** Lifts the user's throttle, if it is the one that began at `since`. A later one is left alone. */
  release(user: string, since: number): Promise<void> {
    return this.inTurn(() => this.releaseNow(user, since));
  }

  idle(): Promise<void> {
    return this.tasks.idle();
  }

  /** The limits stay in force. */
  stop(): void {
    this.stopped = true;
    this.cancel?.();
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.queue.run('', () => work().finally(() => this.scheduleReview()));
  }

  private scheduleReview(): void {
    const { clock, machine } = this.options;
    this.cancel?.();
    if (this.stopped || this.table.size === 0) return;
    const ends = [...this.table].flatMap(([, { holds }]) =>
      Object.values(holds).map(({ until }) => until - clock.now()),
    );
    const wait = Math.min(machine.isReal || ends.length === 0 ? RELEASE_POLL_MS : Infinity, ...ends);
    this.cancel = clock.after(Math.max(0, wait), () => this.tasks.start(this.review()));
  }

  private async releaseNow(user: string, since: number): Promise<void> {
    for (const [key, throttle] of this.table) {
      if (throttle.user !== user || throttle.since !== since) continue;
      throttle.holds = {};
      throttle.released = true;
      await this.applyOrReport(key, throttle);
    }
  }

  private review(): Promise<void> {
    const { clock, resets } = this.options;
    return this.inTurn(async () => {
      const isDue = clock.elapsed() - this.checkedAt > RECHECK_MS;
      if (isDue) this.checkedAt = clock.elapsed();
      for (const [key, throttle] of this.table) {
        const now = clock.now();
        const holds = Object.entries(throttle.holds);
        // A clock that is set back must not lengthen a throttle.
        for (const [, hold] of holds) hold.until = Math.min(hold.until, now + hold.seconds * 1000);
        const left = holds.filter(([, { until }]) => until > now);
        throttle.holds = Object.fromEntries(left);
        if (isDue || left.length < holds.length) await this.applyOrReport(key, throttle);
      }
      for (const { release } of (await resets.list()).values())
        if (release) await this.releaseNow(release.user, release.since);
    });
  }

  private applyOrReport(key: string, throttle: Throttle): Promise<void> {
    const { user } = throttle;
    const { reportTrouble } = this.options;
    const topic = THROTTLE_FAILS.topicFor(user);
    return this.apply(key, throttle).then(
      () => endTrouble(reportTrouble, topic),
      (error) => reportTrouble(topic, `cannot keep or lift the throttle of ${user}: ${errorText(error)}`),
    );
  }

  /** Brings the slice into line with the holds. With none left, it lifts the throttle. */
  private async apply(key: string, throttle: Throttle): Promise<void> {
    const { machine, ledger, clock, onThrottles } = this.options;
    const isOver = Object.keys(throttle.holds).length === 0;
    const apply = async (): Promise<string> => {
      const slice = new UserSlice(throttle.uid);
      if (isOver) await slice.lift();
      else throttle.applied = await slice.limit(tightest(throttle), endOf(throttle), throttle.applied);
      return '';
    };
    if (machine.isReal || !isOver) await machine.change({ kind: 'throttle', pretended: '', apply });
    if (isOver && machine.isReal && throttle.applied) {
      const { user, since, released } = throttle;
      const why = released ? 'an operator released it' : 'its time was up';
      const text = `the throttle of ${user} from ${isoTime(since)} was lifted, because ${why}`;
      keepEvent(ledger, { at: clock.now(), action: 'lift', instance: user, text });
    }
    if (isOver) this.table.delete(key);
    else this.table.set(key, throttle);
    await ledger.commit();
    onThrottles?.();
  }
}
