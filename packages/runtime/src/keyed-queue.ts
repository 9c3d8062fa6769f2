/** Runs the jobs of one key one after another, in the order given, and those of different keys side by side. */
export class KeyedQueue {
  private readonly last = new Map<string, Promise<unknown>>();

  run<T>(key: string, job: () => T | Promise<T>): Promise<T> {
    const result = Promise.resolve(this.last.get(key)).then(job);
    const release = (): void => {
      if (this.last.get(key) === finished) this.last.delete(key);
    };
    // A failure rejects the caller's promise, but does not stop the next job.
    const finished: Promise<void> = result.then(release, release);
    this.last.set(key, finished);
    return result;
  }
}
