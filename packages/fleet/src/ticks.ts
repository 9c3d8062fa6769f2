import { type Clock, sleep } from '@sysranger/runtime';

/** After the bus has been away, agents get this long to come back before their silence counts again. */
const GRACE_MS = 10_000;
/** A tick that took this long to store met trouble that agents may have met too. */
const STALL_MS = 3000;

export interface TickOptions {
  clock: Clock;
  signal: AbortSignal;
  /** Milliseconds. */
  period(): number;
  /** Changes whenever the connection has been lost. */
  breaks(): number;
  /** `watched` is the seconds since the last tick for which hosts could have been heard, or null for none. */
  send(watched: number | null): Promise<unknown>;
}

/** Sends ticks until the signal. Time counts as watched only while the bus has been working without a break. */
export async function keepTicking({ clock, signal, period, breaks, send }: TickOptions): Promise<void> {
  let [soundSince, previous, knownBreaks] = [clock.elapsed(), clock.elapsed(), breaks()];
  while (!signal.aborted) {
    const now = clock.elapsed();
    const stalled = now - previous > period() + STALL_MS;
    if (stalled || breaks() !== knownBreaks) [soundSince, knownBreaks] = [now, breaks()];
    const watched = now - Math.max(previous, soundSince + GRACE_MS);
    previous = now;
    await send(watched > 0 ? watched / 1000 : null);
    await sleep(clock, period(), signal);
  }
}
