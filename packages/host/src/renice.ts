import { getPriority, setPriority } from 'node:os';

/** A thread that starts during a pass inherits its creator's old priority, so passes repeat until one finds nothing. */
const MAX_PASSES = 5;

/** A thread that has just ended is no failure. */
function unlessGone<T>(thread: number, call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    const { code } = (error as { info?: { code?: string } }).info ?? {};
    if (code === 'ESRCH') return undefined;
    throw new Error(`cannot renice ${thread} (${code})`);
  }
}

function hasNiceBelow(thread: number, nice: number): boolean {
  return (unlessGone(thread, () => getPriority(thread)) ?? nice) < nice;
}

export function anyThreadBelow(threads: readonly number[], nice: number): boolean {
  return threads.some((thread) => hasNiceBelow(thread, nice));
}

/** Raises the nice value of every thread, since on Linux each has its own. A higher value is left as it is. */
export function reniceThreads(listThreads: () => number[], nice: number): void {
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const threads = listThreads().filter((thread) => hasNiceBelow(thread, nice));
    if (threads.length === 0) return;
    for (const thread of threads) unlessGone(thread, () => setPriority(thread, nice));
  }
}
