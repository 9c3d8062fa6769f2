import { descriptionOf, type Heading, type Snapshot } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';

/** A host, and what it last said of itself. `heardAt` is when that was, by our monotonic clock. */
export type LastHeard = Pick<Heading, 'host' | 'at' | 'facts'> & { heardAt: number };

/**
 * What the decider asks about hosts that it does not hear from. A fleet answers from its ticks, so that an outage of its
 * own makes no host seem silent.
 */
export interface HostWatch {
  /** The hosts that are known before any verdict has come. */
  known(): Iterable<LastHeard>;
  /** The listening time, in milliseconds, up to which this host's snapshots have been handled. */
  timeOf(host: string): number;
  /** The most by which `timeOf` can be behind a snapshot that is being handled. */
  readonly step: number;
  /** Seconds for which the host has not reported, or 0 if no report is overdue. */
  silenceOf(host: string): number;
  /** Whether the host's snapshots are being handled long after they were sent. */
  isBehind(host: string): boolean;
}

/** For one process, in which each snapshot is handled as it is taken. */
export class LocalWatch implements HostWatch {
  readonly step = 0;
  private readonly silent = new Map<string, number>();

  constructor(private readonly clock: Clock) {}

  /** A recording of a fleet has the snapshots that its notifier made for silent hosts. */
  note({ host, collector, instances: [first] }: Snapshot): void {
    const silent = descriptionOf(collector).showsHostIsAlive ? Number(first?.silent ?? 0) : 0;
    if (silent > 0) this.silent.set(host, silent);
    else this.silent.delete(host);
  }

  known(): LastHeard[] {
    return [];
  }

  timeOf(): number {
    return this.clock.elapsed();
  }

  silenceOf(host: string): number {
    return this.silent.get(host) ?? 0;
  }

  isBehind(): boolean {
    return false;
  }
}
