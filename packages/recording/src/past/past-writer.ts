import { describeFileError } from '@sysranger/host';
import { isoTime, type Recorded } from '@sysranger/protocol';
import { type PastLimits, Ring } from './ring.ts';
import { pastFolderIn } from './segment.ts';

/** The snapshots of one cycle are gathered for this long, and written as one block. A crash loses no more. */
const GATHER_MS = 1000;
/** While a write hangs, snapshots are dropped once this many instances wait. */
const MAX_WAITING_INSTANCES = 200_000;

export interface PastWriterOptions {
  /** Called at each failure. */
  onFailure(text: string): void;
  /** Called at the first write that succeeds, at the start or after a failure. `gap` says what is missing. */
  onResume(gap?: string): void;
}

/** Keeps snapshots in the state directory. It never throws, and never makes a cycle wait. */
export class PastWriter {
  private readonly ring: Ring;
  private waiting: Recorded[] = [];
  private waitingInstances = 0;
  private limits?: PastLimits;
  private timer?: NodeJS.Timeout;
  private writing = Promise.resolve();
  private isWorking = false;
  private missingSince?: number;

  constructor(
    stateFolder: string,
    private readonly options: PastWriterOptions,
  ) {
    this.ring = new Ring(pastFolderIn(stateFolder));
  }

  add(recorded: Recorded, limits: PastLimits): void {
    if (this.waitingInstances > MAX_WAITING_INSTANCES && !this.timer) {
      this.noteFailure(recorded, 'the disk does not keep up');
      return;
    }
    this.limits = limits;
    const isFirst = this.waiting.length === 0;
    this.waiting.push(recorded);
    this.waitingInstances += recorded.snapshot.instances.length + 1;
    if (isFirst) this.timer = setTimeout(() => this.flush(), GATHER_MS);
  }

  /** Resolves once all that has been added is written, or lost. */
  flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.writing = this.writing.then(() => this.write());
    return this.writing;
  }

  private async write(): Promise<void> {
    const snapshots = this.waiting;
    const [first] = snapshots;
    this.waiting = [];
    this.waitingInstances = 0;
    if (!first || !this.limits) return;
    try {
      await this.ring.append(snapshots, this.limits);
      if (!this.isWorking) this.noteResumed(first);
    } catch (error) {
      this.noteFailure(first, describeFileError(error));
    }
  }

  private noteResumed({ snapshot }: Recorded): void {
    const since = this.missingSince;
    if (since !== undefined && snapshot.at < since) return;
    this.isWorking = true;
    this.missingSince = undefined;
    this.options.onResume(since === undefined ? undefined : `from ${isoTime(since)} to ${isoTime(snapshot.at)}`);
  }

  private noteFailure({ snapshot }: Recorded, reason: string): void {
    this.isWorking = false;
    this.missingSince = Math.min(this.missingSince ?? Infinity, snapshot.at);
    this.options.onFailure(`the past has not been kept since ${isoTime(this.missingSince)}: ${reason}`);
  }
}
