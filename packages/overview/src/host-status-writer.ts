import type { Facts, HostRecord } from '@sysranger/protocol';
import { KeyedQueue, overwrite, type Store } from '@sysranger/runtime';

/** An unchanged record is written no more often than this. */
export const HOST_STATUS_MS = 10_000;

/** Stores the status record of a host that is in no fleet. In a fleet, the notifier does this for each agent. */
export class HostStatusWriter {
  /** The newest record, even if it is not yet stored, keyed by the host's name. */
  readonly latest = new Map<string, HostRecord>();
  private readonly queue = new KeyedQueue();
  private written?: { changeKey: string; at: number };

  constructor(
    private readonly store: Store<HostRecord>,
    private readonly host: string,
  ) {}

  update(record: HostRecord): Promise<void> {
    this.latest.set(this.host, record);
    const changeKey = JSON.stringify([
      record.rules,
      record.every,
      record.facts.failing,
      record.facts.throttles,
      record.seen?.users.length === 0,
      record.seen?.watched.map(({ name, state }) => [name, state]),
    ]);
    const isFirst = !this.written;
    const isDue = changeKey !== this.written?.changeKey || Math.abs(record.heardAt - this.written.at) >= HOST_STATUS_MS;
    if (isDue) this.written = { changeKey, at: record.heardAt };
    return this.queue.run('', async () => {
      if (isDue) await overwrite(this.store, this.host, () => record);
      // Delete records under other names, or a renamed host would also be shown as a silent one under its old name.
      for (const name of isFirst ? (await this.store.list()).keys() : [])
        if (name !== this.host) await this.store.delete(name);
    });
  }

  /** Changes some facts of the newest record, between two cycles. */
  async amend(facts: Facts): Promise<void> {
    const record = this.latest.get(this.host);
    if (record) await this.update({ ...record, facts: { ...record.facts, ...facts } });
  }

  async idle(): Promise<void> {
    await this.queue.run('', async () => {});
  }
}
