import type { Clock } from '@sysranger/runtime';

/** A tick that has waited this long shows a backlog. */
const BEHIND_MS = 20_000;

/** The ticks that are sent to all the partitions at one time. */
export interface Round {
  number: number;
  /** The listening time: the milliseconds so far in which the hosts could have been heard. */
  time: number;
  /** By the monotonic clock. */
  sentAt: number;
}

interface Progress {
  /** The last round whose tick has come back. */
  reached: Round;
  /** The ticks since then, with the numbers that they have in the partition. */
  pending: { seq: number; round: Round }[];
}

/** Follows the rounds of ticks, to know up to what time each partition's snapshots have been handled. */
export class Rounds {
  private last: Round;
  private completed = 0;
  private readonly partitions = new Map<number, Progress>();

  /** `onComplete` is called when a round's ticks have all come back. */
  constructor(
    private readonly clock: Clock,
    private readonly onComplete: (round: Round) => void,
  ) {
    this.last = { number: 0, time: 0, sentAt: clock.elapsed() };
  }

  /** `ticks` has each partition, with the number of its tick. */
  begin(watchedMs: number, ticks: ReadonlyMap<number, number>): void {
    const before = this.last;
    this.last = { number: before.number + 1, time: before.time + watchedMs, sentAt: this.clock.elapsed() };
    for (const partition of this.partitions.keys()) if (!ticks.has(partition)) this.partitions.delete(partition);
    for (const [partition, seq] of ticks) {
      const progress = this.partitions.get(partition) ?? { reached: before, pending: [] };
      progress.pending.push({ seq, round: this.last });
      this.partitions.set(partition, progress);
    }
    if (ticks.size === 0) this.complete(this.last);
  }

  noteTick(partition: number, seq: number): void {
    const progress = this.partitions.get(partition);
    if (!progress) return;
    while (progress.pending[0] && progress.pending[0].seq <= seq)
      progress.reached = progress.pending.shift()?.round ?? progress.reached;
    const reached = Array.from(this.partitions.values(), (one) => one.reached);
    this.complete(reached.reduce((least, one) => (one.number < least.number ? one : least)));
  }

  timeOf(partition: number): number {
    return (this.partitions.get(partition)?.reached ?? this.last).time;
  }

  /** Without a partition, whether any is. */
  isBehind(partition?: number): boolean {
    const now = this.clock.elapsed();
    const isLate = (progress?: Progress): boolean => now - (progress?.pending[0]?.round.sentAt ?? now) > BEHIND_MS;
    return partition === undefined
      ? [...this.partitions.values()].some(isLate)
      : isLate(this.partitions.get(partition));
  }

  private complete(round: Round): void {
    if (round.number <= this.completed) return;
    this.completed = round.number;
    this.onComplete(round);
  }
}
