import { type Clock, sleep } from '@sysranger/runtime';

/** After an outage of the bus, agents get this long to reconnect before their silence counts again. */
const GRACE_MS = 10_000;
/** A tick that is this late counts as an outage, since whatever delayed it may have delayed the agents too. */
const STALL_MS = 3000;

export interface TickOptions {
  clock: Clock;
  signal: AbortSignal;
  /** Milliseconds. */
  period(): number;
  /** Changes whenever the connection has been lost. */
  breaks(): number;
  /** Sends a tick. `watched` is how many seconds since the last one count towards a host's silence; null for none. */
  send(watched: number | null): Promise<unknown>;
}

/**
 * Sends ticks (see `HostRegistry`) until the signal aborts. Time counts towards a host's silence only while the bus has
 * been working without a break.
 */
export async function keepTicking({ clock, signal, period, breaks, send }: TickOptions): Promise<void> {
  let workingSince = clock.elapsed();
  let previous = clock.elapsed();
  let knownBreaks = breaks();
  while (!signal.aborted) {
    const now = clock.elapsed();
    const stalled = now - previous > period() + STALL_MS;
    if (stalled || breaks() !== knownBreaks) [workingSince, knownBreaks] = [now, breaks()];
    const watched = now - Math.max(previous, workingSince + GRACE_MS);
    previous = now;
    await send(watched > 0 ? watched / 1000 : null);
    await sleep(clock, period(), signal);
  }
}
