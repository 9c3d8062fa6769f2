/** Work that goes on in the background, and can be waited for. */
export class Tasks {
  private readonly running = new Set<Promise<unknown>>();

  constructor(private readonly onError: (error: unknown) => void) {}

  get size(): number {
    return this.running.size;
  }

  start(work: Promise<unknown>): void {
    const task = work.catch(this.onError).finally(() => this.running.delete(task));
    this.running.add(task);
  }

  /** Also waits for the tasks that these tasks start. */
  async idle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }
}
