import { abandonAfter, canRiskCall, type HostProcess, type HostSource } from '@sysranger/host';
import { type Clock, within } from '@sysranger/runtime';

/** How long a snapshot waits for readings, if a rule uses them and if none does. The reading goes on after that. */
const [DEADLINE_MS, UNUSED_DEADLINE_MS] = [1000, 100];
const STUCK_MS = 5000;
const MAX_AGE_MS = 10 * 60_000;
/** The kernel walks all the pages of a process. One that keeps running is read at most this share of the time. */
const MAX_DUTY = 0.01;
/** If a group's resident memory changes by this share, as after a fork, the share of each sleeping member may have too. */
const GROUP_CHANGE = 0.02;
/** A group's size is unknown if processes that have never been read hold more than this share of its resident memory. */
const MAX_UNREAD = 0.1;

type Member = Pick<HostProcess, 'pid' | 'start' | 'uid' | 'size' | 'time' | 'liveThread'>;

interface Reading extends Pick<Member, 'start' | 'time'> {
  /** The part of its resident memory that is counted for the other processes that share it. */
  shared: number;
  at: number;
  took: number;
  isOutdated?: boolean;
}

/**
 * Measures groups of processes so that a shared page counts once, by their proportional set sizes. Reading one is slow
 * and can block, so it is done on another thread, one process at a time and the largest first.
 */
export class SharedMemory {
  private readonly readings = new Map<number, Reading>();
  /** By group: its resident memory when all its members were last due to be read. */
  private totals = new Map<string, number>();
  private readonly blockedUids = new Set<number | null>();
  private queue: Member[] = [];
  private reading?: Promise<void>;
  private pidBeingRead?: number;

  constructor(
    private readonly source: HostSource,
    private readonly clock: Clock,
  ) {}

  /** The size of each group in bytes, or null. `every` is the seconds between snapshots. */
  async sizesOf(
    groups: ReadonlyMap<string, readonly Member[]>,
    isUsed: boolean,
    every: number,
  ): Promise<Map<string, number | null>> {
    this.plan([...groups].filter(([, members]) => members.length > 1));
    this.reading ??= this.readQueue().finally(() => (this.reading = undefined));
    if (this.queue.length > 0 || this.reading)
      await within(this.clock, Math.min(isUsed ? DEADLINE_MS : UNUSED_DEADLINE_MS, every * 500), this.reading);
    return new Map(Array.from(groups, ([name, members]) => [name, this.sizeOf(members)]));
  }

  private readingOf({ pid, start }: Member): Reading | undefined {
    const reading = this.readings.get(pid);
    return reading?.start === start ? reading : undefined;
  }

  private plan(groups: [string, readonly Member[]][]): void {
    const [now, totals, due, present] = [
      this.clock.elapsed(),
      new Map<string, number>(),
      new Set<Member>(),
      new Set<number>(),
    ];
    for (const [name, members] of groups) {
      const [total, before = 0] = [members.reduce((sum, { size }) => sum + (size ?? 0), 0), this.totals.get(name)];
      const hasChanged = Math.abs(total - before) > before * GROUP_CHANGE;
      totals.set(name, hasChanged ? total : before);
      for (const member of members.filter(({ size }) => size)) {
        const last = this.readingOf(member);
        present.add(member.pid);
        if (member.pid === this.pidBeingRead) continue;
        if (last && hasChanged) last.isOutdated = true;
        const wait = member.time === last?.time ? MAX_AGE_MS : (last?.took ?? 0) / MAX_DUTY;
        if (!last || last.isOutdated || now - last.at > wait) due.add(member);
      }
    }
    for (const pid of this.readings.keys()) if (!present.has(pid)) this.readings.delete(pid);
    this.totals = totals;
    // The queue is taken from its end. Processes that have never been read come first.
    const isNew = (member: Member): number => Number(!this.readingOf(member));
    this.queue = [...due].sort((a, b) => isNew(a) - isNew(b) || (a.size ?? 0) - (b.size ?? 0));
  }

  private async readQueue(): Promise<void> {
    for (let member = this.queue.pop(); member && canRiskCall(); member = this.queue.pop()) {
      const { pid, start, uid, size, time } = member;
      if (this.blockedUids.has(uid)) continue;
      const [began, call] = [this.clock.elapsed(), this.source.proportionalSize(member)];
      this.pidBeingRead = pid;
      const proportional = await abandonAfter(STUCK_MS, call);
      this.pidBeingRead = undefined;
      if (proportional === 'stuck') {
        this.blockedUids.add(uid);
        void call.finally(() => this.blockedUids.delete(uid));
        continue;
      }
      // Where the figure cannot be had at all, as without root, the resident size has to do.
      const shared = proportional === undefined ? 0 : Math.max(0, (size ?? 0) - proportional);
      const at = this.clock.elapsed();
      this.readings.set(pid, { start, time, shared, at, took: at - began });
    }
  }

  private sizeOf(members: readonly Member[]): number | null {
    let [size, resident, unread] = [0, 0, 0];
    for (const member of members) {
      if (member.size === null) return null;
      const reading = members.length > 1 ? this.readingOf(member) : { shared: 0 };
      resident += member.size;
      size += Math.max(0, member.size - (reading?.shared ?? 0));
      if (!reading) unread += member.size;
    }
    return unread > resident * MAX_UNREAD ? null : size;
  }
}
