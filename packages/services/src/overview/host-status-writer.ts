import type { HostRecord } from '@sysranger/protocol';
import { KeyedQueue, overwrite, type Store } from '@sysranger/runtime';

/** An unchanged record is written no more often than this. */
export const HOST_STATUS_MS = 10_000;

/** Keeps a lone host's own record in its state, as a fleet's notifier does for each agent. */
export class HostStatusWriter {
  /** As it now stands, by the host's name. */
  readonly latest = new Map<string, HostRecord>();
  private readonly queue = new KeyedQueue();
  private written?: { gist: string; at: number };

  constructor(
    private readonly store: Store<HostRecord>,
    private readonly host: string,
  ) {}

  update(record: HostRecord): Promise<void> {
    this.latest.set(this.host, record);
    const gist = JSON.stringify([record.rules, record.every, record.facts.failing]);
    const isFirst = !this.written;
    const isDue = gist !== this.written?.gist || Math.abs(record.heardAt - this.written.at) >= HOST_STATUS_MS;
    if (isDue) this.written = { gist, at: record.heardAt };
    return this.queue.run('', async () => {
      if (isDue) await overwrite(this.store, this.host, () => record);
      // A host that has been renamed must not be shown as a second one, gone silent.
      for (const name of isFirst ? (await this.store.list()).keys() : [])
        if (name !== this.host) await this.store.delete(name);
    });
  }

  async idle(): Promise<void> {
    await this.queue.run('', async () => {});
  }
}
