import { type Cancel, type Clock, sleep } from './clock.ts';

/** A deadline is waited for in this many slices, so one stall of the monitor uses up at most a twentieth of it. */
const SLICES = 20;
const SHORTEST_SLICE_MS = 10;
const LONGEST_SLICE_MS = 1000;

/**
 * Calls `onExpiry` once the monitor has run for `limit` milliseconds. Time in which it was stopped, swapped out or busy
 * does not count: a slice that ends late counts only for its own length. So an expired deadline means that the other
 * side was slow, and never that the monitor was.
 */
export function setDeadline(clock: Clock, limit: number, onExpiry: () => void): Cancel {
  const slice = Math.min(Math.max(Math.ceil(limit / SLICES), SHORTEST_SLICE_MS), LONGEST_SLICE_MS);
  let cancel: Cancel;
  const expire = (): void => {
    // An answer may be waiting in a socket or a pipe. The event loop delivers it before it runs an immediate.
    const immediate = setImmediate(onExpiry);
    cancel = () => clearImmediate(immediate);
  };
  const wait = (left: number): void => {
    cancel = left > slice ? clock.after(slice, () => wait(left - slice)) : clock.after(left, expire);
  };
  wait(limit);
  return () => cancel();
}

/** The work's result, or undefined if the deadline expires first. The work itself goes on. */
export function within<T>(clock: Clock, limit: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = setDeadline(clock, limit, () => resolve(undefined));
    work.then(resolve, reject).finally(cancel);
  });
}

/** Runs work that can be aborted, and aborts it if the deadline expires first. */
export async function withDeadline<T>(
  clock: Clock,
  limit: number,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const expiry = new AbortController();
  const cancel = setDeadline(clock, limit, () => expiry.abort(new Error('no answer in time')));
  try {
    return await work(expiry.signal);
  } finally {
    cancel();
  }
}

/**
 * Tests a condition every `every` milliseconds until it holds, and returns false if the deadline expires first. It
 * returns false only after a test that began when the deadline had already expired.
 */
export function waitUntil(
  clock: Clock,
  { limit, every }: { limit: number; every: number },
  holds: () => boolean | Promise<boolean>,
): Promise<boolean> {
  if (limit <= 0) return Promise.resolve(holds());
  return withDeadline(clock, limit, async (expiry) => {
    while (!expiry.aborted) {
      if (await holds()) return true;
      await sleep(clock, every, expiry);
    }
    return holds();
  });
}
