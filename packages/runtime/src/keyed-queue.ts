/** Runs the tasks of one key one after another, in the order given, and those of different keys side by side. */
export class KeyedQueue {
  private readonly last = new Map<string, Promise<unknown>>();

  run<T>(key: string, task: () => T | Promise<T>): Promise<T> {
    const result = Promise.resolve(this.last.get(key)).then(task);
    const release = (): void => {
      if (this.last.get(key) === finished) this.last.delete(key);
    };
    // A failure rejects the caller's promise, but does not stop the next task.
    const finished: Promise<void> = result.then(release, release);
    this.last.set(key, finished);
    return result;
  }
}
