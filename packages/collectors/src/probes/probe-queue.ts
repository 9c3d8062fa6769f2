import { setMaxListeners } from 'node:events';
import { type Clock, withDeadline, within } from '@sysranger/runtime';

/** A probe's work, such as its TLS handshake, delays every other probe. So only a few are started at once. */
const MAX_STARTING = 16;
/** A probe that has taken this long is only waiting, and lets the next one start. */
const STARTING_MS = 200;
/** A service whose probe takes longer than this joins the slow line. */
const SLOW_MS = 1000;
/** For each line. A probe holds a socket or a process until it ends. */
const MAX_OPEN = 400;
/** Longer than any service's timeout, and shorter than the deadline for a collector. */
const ROUND_MS = 57_000;

/** What is remembered of a service's last probe that came to an end. */
interface LastProbe {
  round: number;
  wasSlow: boolean;
}

/** It must not reject, and must end soon after `signal` is aborted. Undefined means that the round ended first. */
type Probe<T> = (name: string, signal: AbortSignal) => Promise<T | undefined>;

/**
 * Decides when each service is probed. Those that were slow last time have a line of their own, so that they cannot
 * hold up the others. In each line, the services that have waited longest for a result go first.
 */
export class ProbeQueue {
  private last = new Map<string, LastProbe>();
  private round = 0;

  constructor(private readonly clock: Clock) {}

  /** The results by name. The services for which there was no time are left out. */
  async run<T>(names: string[], probe: Probe<T>): Promise<Map<string, T>> {
    const round = ++this.round;
    const last = new Map(names.map((name) => [name, this.last.get(name) ?? { round: 0, wasSlow: false }]));
    this.last = last;
    const inOrder = [...last].sort(([, a], [, b]) => a.round - b.round);
    const lineOf = (isSlow: boolean): string[] =>
      inOrder.filter(([, { wasSlow }]) => wasSlow === isSlow).map(([name]) => name);
    const results = new Map<string, T>();

    await withDeadline(this.clock, ROUND_MS, (signal) => {
      setMaxListeners(0, signal);
      const start = async (name: string): Promise<void> => {
        const began = this.clock.elapsed();
        const result = await probe(name, signal);
        if (result === undefined) return;
        results.set(name, result);
        last.set(name, { round, wasSlow: this.clock.elapsed() - began > SLOW_MS });
      };
      return Promise.all([this.runLine(lineOf(false), start, signal), this.runLine(lineOf(true), start, signal)]);
    });
    return results;
  }

  private async runLine(names: string[], start: (name: string) => Promise<void>, signal: AbortSignal): Promise<void> {
    const waiting = names.values();
    const runPlace = async (): Promise<void> => {
      const open = new Set<Promise<unknown>>();
      // All the places take their names from the one iterator.
      for (const name of waiting) {
        if (signal.aborted) break;
        const probing: Promise<unknown> = start(name).then(() => open.delete(probing));
        open.add(probing);
        await within(this.clock, STARTING_MS, probing);
        if (open.size >= MAX_OPEN / MAX_STARTING) await Promise.race(open);
      }
      await Promise.all(open);
    };
    await Promise.all(Array.from({ length: MAX_STARTING }, runPlace));
  }
}
