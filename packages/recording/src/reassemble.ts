import {
  advance,
  type Batch,
  BUCKETS,
  type Cursor,
  decodeInstances,
  descriptionOf,
  headingOf,
  isAlreadyHandled,
  type Snapshot,
} from '@sysranger/protocol';

/** Rebuilds snapshots from a fleet's batches. The batches of one host and collector must arrive in order. */
export class Reassembler {
  /**
   * How many snapshots were dropped because one of their batches never arrived. In a partial snapshot, the missing
   * processes would seem to have ended.
   */
  incomplete = 0;
  private readonly cursors = new Map<string, Cursor>();
  private readonly partial = new Map<string, { snapshot: Snapshot; next: number }>();

  /** Returns the snapshot that this batch completes, if any. */
  add(batch: Batch): Snapshot | undefined {
    const { host, collector, at, first, last, origin, version } = batch;
    if (origin?.tick != null || origin?.mode === 'replay') return undefined;
    // A replay counts the hosts itself, by the rules that it is given.
    if (origin?.sender === 'notifier' && descriptionOf(collector).countsHosts) return undefined;
    const key = `${collector} ${origin?.mode} ${host}`;
    if (origin) {
      const cursor = this.cursors.get(key) ?? [];
      if (isAlreadyHandled(cursor, { ...batch, origin })) return undefined;
      this.cursors.set(key, advance(cursor, { ...batch, origin }));
    }

    const begun = this.partial.get(key);
    this.partial.delete(key);
    const follows = begun?.snapshot.at === at && begun.next === first;
    if (begun && !follows) this.incomplete++;
    if (!follows && first > 0) return undefined;
    const instances = batch.buckets.flatMap((bucket) => decodeInstances(collector, bucket.instances, version));
    const snapshot = {
      ...headingOf(batch),
      instances: follows ? begun.snapshot.instances.concat(instances) : instances,
    };
    if (last === BUCKETS - 1) return snapshot;
    this.partial.set(key, { snapshot, next: last + 1 });
    return undefined;
  }
}
