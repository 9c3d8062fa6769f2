import { GAP_PERIODS } from '@sysranger/protocol';
import { type Clock, sleep } from '@sysranger/runtime';

/** With nothing to compare with, the first reading is taken twice, this far apart. */
const FIRST_INTERVAL_MS = 500;
/** CPU time is counted in ticks of 10 ms, so a shorter interval would measure mostly rounding. */
const SHORTEST_INTERVAL_MS = 200;

/** However short the period, a smaller gap is no pause. */
const SHORTEST_PAUSE_MS = 5000;

export interface Interval<T> {
  before: T;
  after: T;
  /** The time between the two readings, by the monotonic clock. */
  seconds: number;
  /** The reading from which to count events. It is `before`, unless a pause lies between the two. */
  earliest: T;
}

/** Reads counters, and pairs each reading with the one before it so that rates can be worked out. */
export class CounterSampler<T> {
  private last?: { reading: T; at: number };
  private previousCall: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly clock: Clock,
    private readonly read: () => T | Promise<T>,
  ) {}

  /** `every` is the seconds between snapshots. A mean over a pause says nothing of now, so the rate is measured anew. */
  next(every: number = Number.POSITIVE_INFINITY): Promise<Interval<T>> {
    const measure = (): Promise<Interval<T>> => this.measure(Math.max(GAP_PERIODS * every * 1000, SHORTEST_PAUSE_MS));
    const interval = this.previousCall.then(measure, measure);
    this.previousCall = interval;
    return interval;
  }

  private async measure(longest: number): Promise<Interval<T>> {
    const earliest = this.last ?? (await this.take());
    let before = earliest;
    let after = await this.takeAfter(before.at + (this.last ? SHORTEST_INTERVAL_MS : FIRST_INTERVAL_MS));
    // On a host where every reading is that slow, a second try would be no better.
    if (after.at - before.at > longest) {
      before = after;
      after = await this.takeAfter(before.at + FIRST_INTERVAL_MS);
    }
    this.last = after;
    const seconds = (after.at - before.at) / 1000;
    return { earliest: earliest.reading, before: before.reading, after: after.reading, seconds };
  }

  private async takeAfter(time: number): Promise<{ reading: T; at: number }> {
    const wait = time - this.clock.elapsed();
    if (wait > 0) await sleep(this.clock, wait);
    return this.take();
  }

  private async take(): Promise<{ reading: T; at: number }> {
    const reading = await this.read();
    return { reading, at: this.clock.elapsed() };
  }
}

/** How far a counter has risen. It is unknown for one that is new, or has been reset. */
export function increase(before: number | null | undefined, after: number | null | undefined): number | null {
  return before == null || after == null || after < before ? null : after - before;
}

export function perSecond(amount: number | null, seconds: number): number | null {
  return amount === null ? null : Math.round((amount / seconds) * 1000) / 1000;
}
