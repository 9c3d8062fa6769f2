import type { Needs, Settings } from '@sysranger/grammar';
import type { Host } from '@sysranger/host';
import type { Instance } from '@sysranger/protocol';
import type { Clock, Store } from '@sysranger/runtime';
import type { LogPosition } from './logs/position.ts';
import type { Scan } from './scan.ts';

export interface HostContext extends Host {
  hostName: string;
  clock: Clock;
  /** How far each log has been read. Without this store, the positions are lost when the process ends. */
  tails?: Store<LogPosition>;
}

export interface Request {
  needs: Needs;
  settings: Settings;
  /** The seconds between this collector's snapshots. */
  every: number;
  /** No further snapshot is scheduled, so nothing can be left to the next one. */
  isOnly: boolean;
  /** The cycle's one scan of the processes, made when it is first asked for. */
  scan(): Promise<Scan>;
  /** Reports something that left values unknown, without failing the snapshot. */
  warn(text: string): void;
  /** Like `warn`, but the administrator is notified too. */
  trouble(text: string): void;
  /** Like `trouble`, for a limit that has left instances out. The snapshot's `cut` fact then marks it as incomplete. */
  cut(text: string): void;
  /** Defers a task, such as saving a log position, until the snapshot has been delivered. */
  afterDelivery(task: () => Promise<void>): void;
}

/** Returns the instances of one snapshot, or throws. A value that it cannot read is null. */
export type Collect = (request: Request) => Promise<Instance[]>;

/** Called once, so that a collector can keep what it needs from one snapshot to the next. */
export type Collector = (hostContext: HostContext) => Collect;
