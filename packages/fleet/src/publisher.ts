import { randomUUID } from 'node:crypto';
import type { Bus } from '@sysranger/bus';
import { type Origin, type Snapshot, splitSnapshot, TAKES_EVENTS, TAKES_RECEIPTS } from '@sysranger/protocol';

const keyOf = ({ collector, host }: Pick<Snapshot, 'collector' | 'host'>, tick: number | null): string =>
  `${collector} ${tick ?? ''} ${host}`;

/** Publishes snapshots to a fleet. Batches are numbered, so that a duplicate or a loss shows without any clock. */
export class Publisher {
  readonly run: string;
  /** The version of the messages; by default, the latest. See `messageVersionOf`. */
  version?: number;
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly bus: Pick<Bus, 'publish'>,
    private readonly identity: Pick<Origin, 'sender' | 'mode'>,
    takesReceipts: boolean = false,
  ) {
    const suffix = identity.sender === 'notifier' ? TAKES_EVENTS : '';
    this.run = randomUUID().slice(-12) + (takesReceipts ? TAKES_RECEIPTS : suffix);
  }

  /** The number that the next tick to this partition will have. */
  nextTick(partition: number): number {
    return (this.counts.get(keyOf({ collector: 'host', host: '' }, partition)) ?? 0) + 1;
  }

  /**
   * Await each snapshot of a host and collector before publishing the next. `rules` is the hash of the rules in use.
   * `tick` is set only for a tick (see `HostRegistry`), and is the partition to send it to.
   */
  async publish(snapshot: Snapshot, rules: string, tick: number | null = null): Promise<void> {
    const key = keyOf(snapshot, tick);
    for (const batch of splitSnapshot(snapshot, undefined, this.version)) {
      const seq = (this.counts.get(key) ?? 0) + 1;
      this.counts.set(key, seq);
      await this.bus.publish('observations', {
        ...batch,
        origin: { ...this.identity, run: this.run, seq, rules, tick },
      });
    }
  }
}
