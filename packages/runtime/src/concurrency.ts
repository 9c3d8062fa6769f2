export type Limiter = <T>(task: () => Promise<T>) => Promise<T>;

/**
 * Returns a function that runs at most `limit` tasks at once, and queues the others in order. A task never starts before
 * that function has returned.
 */
export function limitConcurrency(limit: number): Limiter {
  const waiting: (() => void)[] = [];
  let running = 0;

  function acquire(): Promise<void> {
    if (running >= limit) return new Promise((resolve) => waiting.push(resolve));
    running++;
    return Promise.resolve();
  }

  function release(): void {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }

  return async (task) => {
    await acquire();
    try {
      return await task();
    } finally {
      release();
    }
  };
}

/** Does the work for each item, at most `limit` at once. It rejects at the first failure, and then starts no more. */
export async function forEachAtOnce<T>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const limited = limitConcurrency(limit);
  let hasFailed = false;
  async function workOn(item: T): Promise<void> {
    if (hasFailed) return;
    try {
      await work(item);
    } catch (error) {
      hasFailed = true;
      throw error;
    }
  }
  await Promise.all(Array.from(items, (item) => limited(() => workOn(item))));
}
