import type { Clock } from './clock.ts';

/**
 * A clock that leaves out the time in which the monitor was stalled. It must be read at least every `longestGap`
 * milliseconds for as long as something is being timed, since it takes any longer gap for a stall.
 */
export class RunningTime {
  private readAt: number;

  constructor(
    private readonly clock: Clock,
    private time: number = 0,
  ) {
    this.readAt = clock.elapsed();
  }

  read(longestGap: number): number {
    const now = this.clock.elapsed();
    this.time += Math.min(now - this.readAt, longestGap);
    this.readAt = now;
    return this.time;
  }
}
