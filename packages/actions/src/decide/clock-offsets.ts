import type { Heading } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';

/** A delay that has stayed within `STEADY_WITHIN_MS` for `STEADY_FOR_MS` comes from the host's clock, and is no backlog. */
const STEADY_WITHIN_MS = 5000;
const STEADY_FOR_MS = 60_000;

/**
 * Estimates how far each host's clock is behind ours, from the delay with which its snapshots arrive. A backlog delays
 * them too, but that delay keeps changing. Until a host's delay has been steady, its clock is trusted.
 */
export class ClockOffsets {
  private readonly hosts = new Map<string, { offset: number; delay: number; since: number }>();

  constructor(private readonly clock: Clock) {}

  note({ host, at }: Pick<Heading, 'host' | 'at'>): void {
    const delay = this.clock.now() - at;
    const now = this.clock.elapsed();
    const known = this.hosts.get(host) ?? { offset: 0, delay, since: now };
    this.hosts.set(host, known);
    if (Math.abs(delay - known.delay) > STEADY_WITHIN_MS) {
      known.delay = delay;
      known.since = now;
    }
    // No snapshot arrives before it was taken, so a smaller delay is believed at once.
    if (delay < known.offset || now - known.since >= STEADY_FOR_MS) known.offset = delay;
  }

  /** Milliseconds. An offset too small to tell from the usual delay is taken to be none. */
  readonly offsetOf = (host: string): number => {
    const { offset = 0 } = this.hosts.get(host) ?? {};
    return Math.abs(offset) > STEADY_WITHIN_MS ? offset : 0;
  };

  forget(host: string): void {
    this.hosts.delete(host);
  }
}
