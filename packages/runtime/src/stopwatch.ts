import type { Cancel, Clock } from './clock.ts';

const TICK_MS = 50;
/** A tick that is later than this shows a stall. Timers are a little late even on an idle host. */
const TOLERANCE_MS = 50;

/** In milliseconds. */
export interface Timing {
  elapsed: number;
  /** The part of `elapsed` in which the monitor was stopped, swapped out or busy. Stalls under 0.1 s may be missed. */
  stalled: number;
}

/** Times a piece of work, and notices when the monitor stalls during it. It holds a timer until it is stopped. */
export class Stopwatch {
  private readonly startedAt: number;
  private tickedAt: number;
  private stalled = 0;
  private cancel: Cancel;
  private final?: Timing;

  constructor(private readonly clock: Clock) {
    this.startedAt = clock.elapsed();
    this.tickedAt = this.startedAt;
    this.cancel = clock.after(TICK_MS, () => this.tick());
  }

  read(): Timing {
    const now = this.clock.elapsed();
    return this.final ?? { elapsed: now - this.startedAt, stalled: this.stalled + this.stallBefore(now) };
  }

  stop(): Timing {
    this.cancel();
    this.final = this.read();
    return this.final;
  }

  private tick(): void {
    const now = this.clock.elapsed();
    this.stalled += this.stallBefore(now);
    this.tickedAt = now;
    this.cancel = this.clock.after(TICK_MS, () => this.tick());
  }

  /** The stall may have begun just after the last tick, so all the time since then counts. */
  private stallBefore(now: number): number {
    const sinceTick = now - this.tickedAt;
    return sinceTick > TICK_MS + TOLERANCE_MS ? sinceTick : 0;
  }
}
