import { type Clock, Stopwatch, type Timing, within } from '@sysranger/runtime';

/** Times one probe. It leaves out the steps that are not the service's doing, such as the lookup of its name. */
export class ProbeTimer {
  /** What such a step is waiting for, while there is one. */
  pausedFor?: string;
  private readonly stopwatch: Stopwatch;
  private readonly paused: Timing = { elapsed: 0, stalled: 0 };

  constructor(private readonly clock: Clock) {
    this.stopwatch = new Stopwatch(clock);
  }

  read(): Timing {
    const { elapsed, stalled } = this.stopwatch.read();
    return { elapsed: elapsed - this.paused.elapsed, stalled: Math.max(0, stalled - this.paused.stalled) };
  }

  async pauseFor<T>(what: string, work: () => Promise<T>): Promise<T> {
    if (this.pausedFor) return work();
    const before = this.stopwatch.read();
    this.pausedFor = what;
    try {
      return await work();
    } finally {
      const after = this.stopwatch.read();
      this.paused.elapsed += after.elapsed - before.elapsed;
      this.paused.stalled += after.stalled - before.stalled;
      this.pausedFor = undefined;
    }
  }

  /**
   * Waits for the probe, and then stops the timer. Undefined if the service has had all of `limit`, if the limit is
   * reached during a pause, or if `signal` is aborted.
   */
  async wait<T>(limit: number, probe: Promise<T>, signal?: AbortSignal): Promise<T | undefined> {
    let giveUp = (): void => {};
    const ended = new Promise<{ value?: T }>((resolve, reject) => {
      giveUp = () => resolve({});
      probe.then((value) => resolve({ value }), reject);
    });
    signal?.addEventListener('abort', giveUp);
    try {
      let granted = 0;
      let owed = limit;
      while (granted < owed) {
        const end = await within(this.clock, owed - granted, ended);
        if (end || this.pausedFor) return end?.value;
        granted = owed;
        owed = limit + this.paused.elapsed - this.paused.stalled;
      }
      return undefined;
    } finally {
      signal?.removeEventListener('abort', giveUp);
      this.stopwatch.stop();
    }
  }
}
