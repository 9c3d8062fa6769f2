import { type Clock, sleep } from '@sysranger/runtime';

/** With nothing to compare with, the first reading is taken twice, this far apart. */
const FIRST_INTERVAL_MS = 500;
/** CPU time is counted in ticks of 10 ms, so a shorter interval would measure mostly rounding. */
const SHORTEST_INTERVAL_MS = 200;

export interface Interval<T> {
  before: T;
  after: T;
  /** The time between the two readings, by the monotonic clock. */
  seconds: number;
}

/** Reads counters, and pairs each reading with the one before it so that rates can be worked out. */
export class CounterSampler<T> {
  private last?: { reading: T; at: number };
  private previousCall: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly clock: Clock,
    private readonly read: () => T | Promise<T>,
  ) {}

  next(): Promise<Interval<T>> {
    const measure = (): Promise<Interval<T>> => this.measure();
    const interval = this.previousCall.then(measure, measure);
    this.previousCall = interval;
    return interval;
  }

  private async measure(): Promise<Interval<T>> {
    const minInterval = this.last ? SHORTEST_INTERVAL_MS : FIRST_INTERVAL_MS;
    const before = this.last ?? (await this.take());
    const wait = before.at + minInterval - this.clock.elapsed();
    if (wait > 0) await sleep(this.clock, wait);
    this.last = await this.take();
    return { before: before.reading, after: this.last.reading, seconds: (this.last.at - before.at) / 1000 };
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
