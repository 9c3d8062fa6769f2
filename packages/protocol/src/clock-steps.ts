import { descriptionOf } from './collectors.ts';
import type { Heading } from './snapshot.ts';

/** A smaller difference may only be the time between the readings of the two clocks. */
const SMALLEST_STEP_MS = 2000;

/**
 * How a host's wall clock stood against its uptime, which never steps. This is a stored format. It stays the same from
 * one snapshot to the next, and so is written only after a step or a reboot.
 */
export interface ClockReading {
  boot: string;
  /** Seconds. */
  uptime: number;
  /** The wall clock's time, less the uptime. */
  bootedAt: number;
}

/**
 * How many milliseconds the host's wall clock has been stepped forwards since `before`, and the reading to keep. A step
 * cannot be seen across a reboot, or on a host that does not give its uptime and boot id.
 */
export function readClock(
  before: ClockReading | undefined,
  { collector, at, facts: { boot, uptime } }: Heading,
): { step: number; reading?: ClockReading } {
  // The snapshots of a silent host are made for it, with the uptime that it last gave.
  if (!boot || typeof uptime !== 'number' || descriptionOf(collector).showsHostIsAlive)
    return { step: 0, reading: before };
  const reading = { boot, uptime, bootedAt: Math.round(at - uptime * 1000) };
  if (before?.boot !== boot) return { step: 0, reading };
  const step = reading.bootedAt - before.bootedAt;
  const hasStepped = uptime > before.uptime && Math.abs(step) >= SMALLEST_STEP_MS;
  return hasStepped ? { step, reading } : { step: 0, reading: before };
}
