import { abandonAfter, canRiskCall, type HostProcess, type HostSource } from '@sysranger/host';
import { type Clock, within } from '@sysranger/runtime';

/** How long a snapshot waits for readings, if a rule uses them and if none does. The reading goes on after that. */
const DEADLINE_MS = 1000;
const UNUSED_DEADLINE_MS = 100;
/** The same, if a rule uses them and there will be no later snapshot. */
const ONLY_SNAPSHOT_DEADLINE_MS = 10_000;
const STUCK_MS = 5000;
const MAX_AGE_MS = 10 * 60_000;
/** The kernel walks all the pages of a process. One that keeps running is read at most this share of the time. */
const MAX_DUTY = 0.01;
/** A reading that takes longer than this was kept waiting, as by a pause of the monitor, and waiting costs nothing. */
const MAX_COST_MS = 5;
const MAX_COST_MS_PER_GIB = 100;
/** A process outside a group can change what a sleeping member shares. Members that share this much are read often. */
const LARGE_SHARE_BYTES = 32 * 2 ** 20;
/** All of those together are read at most this share of the time. */
const LARGE_SHARE_DUTY = 0.001;
/** If a group's memory or its sharing changes by this share, as after a fork, each sleeping member's may have too. */
const GROUP_CHANGE = 0.02;
/** A group's size is unknown if readings that are missing or outdated could change it by more than this share. */
const MAX_DOUBT = 0.1;

type Member = Pick<HostProcess, 'pid' | 'start' | 'uid' | 'size' | 'time' | 'liveThread'>;

interface Reading extends Pick<Member, 'start' | 'time'> {
  /** The part of its resident memory that is counted for the other processes that share it. */
  shared: number;
  at: number;
  /** The number of the latest snapshot when it was read. */
  snapshot: number;
  /** In milliseconds. */
  cost: number;
  isOutdated?: boolean;
}

/** The bytes of a group. `unread` and `outdated` are the resident memory of the members whose readings are so. */
type Sums = Record<'resident' | 'shared' | 'size' | 'unread' | 'outdated', number>;

interface Group {
  /** Those that have any memory. */
  members: Member[];
  /** Its resident memory when all its members were last due to be read. */
  resident: number;
  /** Its sums when all its members had last been read. */
  baseline?: Sums;
  /** All its members are due to be read, and the baseline is renewed once they have been. */
  isRereading: boolean;
}

/**
 * How far the sharing within a group has changed since its baseline, in bytes. When a child rewrites a page that it
 * shared, both the size and the shared part change. Private growth changes only the first, and one more worker among
 * many changes only the second. Neither of those makes the other members' readings wrong.
 */
function changeOfSharing({ baseline }: Group, { size, shared }: Sums): number {
  return baseline ? Math.min(Math.abs(size - baseline.size), Math.abs(shared - baseline.shared)) : 0;
}

/**
 * Measures groups of processes so that a shared page counts once, by their proportional set sizes. Reading one is slow
 * and can block, so it is done on another thread, one process at a time.
 */
export class SharedMemory {
  private readonly readings = new Map<number, Reading>();
  /** Only those with more than one member. */
  private groups = new Map<string, Group>();
  private readonly blockedUids = new Set<number | null>();
  private queue: Member[] = [];
  private reading?: Promise<void>;
  private pidBeingRead?: number;
  private snapshot = 0;

  constructor(
    private readonly source: HostSource,
    private readonly clock: Clock,
  ) {}

  /** The size of each group in bytes, or null. `every` is the seconds between snapshots. */
  async sizesOf(
    groups: ReadonlyMap<string, readonly Member[]>,
    isUsed: boolean,
    every: number,
    isOnly: boolean = false,
  ): Promise<Map<string, number | null>> {
    this.snapshot++;
    this.takeGroups(groups);
    this.enqueue(this.dueMembers());
    this.reading ??= this.readAll().finally(() => (this.reading = undefined));
    const usual = Math.min(isUsed ? DEADLINE_MS : UNUSED_DEADLINE_MS, every * 500);
    await within(this.clock, isUsed && isOnly ? ONLY_SNAPSHOT_DEADLINE_MS : usual, this.reading);
    // If the time ran out, the readings so far may already show that others are outdated.
    this.reviewSharing();
    return new Map(Array.from(groups, ([name, members]) => [name, this.sizeOf(members, this.groups.get(name))]));
  }

  private readingOf({ pid, start }: Member): Reading | undefined {
    const reading = this.readings.get(pid);
    return reading?.start === start ? reading : undefined;
  }

  private takeGroups(latest: ReadonlyMap<string, readonly Member[]>): void {
    const groups = new Map<string, Group>();
    const present = new Set<number>();
    for (const [name, all] of latest) {
      if (all.length < 2) continue;
      const group = this.groups.get(name) ?? { members: [], resident: 0, isRereading: true };
      group.members = all.filter(({ size }) => size);
      const resident = all.reduce((sum, { size }) => sum + (size ?? 0), 0);
      if (Math.abs(resident - group.resident) > group.resident * GROUP_CHANGE) {
        group.resident = resident;
        this.markOutdated(group);
      }
      for (const { pid } of group.members) present.add(pid);
      groups.set(name, group);
    }
    for (const pid of this.readings.keys()) if (!present.has(pid)) this.readings.delete(pid);
    this.groups = groups;
  }

  /** Marks the readings from before this snapshot, and returns the members that were not marked yet. */
  private markOutdated(group: Group): Member[] {
    const marked: Member[] = [];
    for (const member of group.members) {
      const reading = this.readingOf(member);
      if (!reading || reading.isOutdated || reading.snapshot === this.snapshot) continue;
      reading.isOutdated = true;
      marked.push(member);
    }
    group.isRereading = true;
    return marked;
  }

  private dueMembers(): Member[] {
    const now = this.clock.elapsed();
    let costOfLargeShares = 0;
    for (const { shared, cost } of this.readings.values()) if (shared >= LARGE_SHARE_BYTES) costOfLargeShares += cost;
    const waitOf = (member: Member, last: Reading): number => {
      if (member.time !== last.time) return last.cost / MAX_DUTY;
      return last.shared >= LARGE_SHARE_BYTES ? costOfLargeShares / LARGE_SHARE_DUTY : Infinity;
    };
    const isDue = (member: Member): boolean => {
      const last = this.readingOf(member);
      return !last || last.isOutdated || now - last.at > Math.min(waitOf(member, last), MAX_AGE_MS);
    };
    return [...this.groups.values()].flatMap(({ members }) => members.filter(isDue));
  }

  /**
   * The queue is taken from its end: the oldest readings first, and the largest process among equals. So if one snapshot
   * cannot read them all, the next goes on with the rest.
   */
  private enqueue(members: Member[]): void {
    const lastRead = (member: Member): number => this.readingOf(member)?.snapshot ?? 0;
    this.queue = [...new Set(members)]
      .filter(({ pid }) => pid !== this.pidBeingRead)
      .sort((a, b) => lastRead(b) - lastRead(a) || (a.size ?? 0) - (b.size ?? 0));
  }

  /** Queues the other members of each group in which the latest readings show that the sharing has changed. */
  private reviewSharing(): void {
    const outdated: Member[][] = [];
    for (const group of this.groups.values()) {
      let sums = this.sumsOf(group.members);
      if (!group.isRereading && changeOfSharing(group, sums) > sums.size * GROUP_CHANGE) {
        outdated.push(this.markOutdated(group));
        sums = this.sumsOf(group.members);
      }
      if (group.isRereading && sums.unread === 0 && sums.outdated === 0) {
        group.baseline = sums;
        group.isRereading = false;
      }
    }
    if (outdated.length > 0) this.enqueue(this.queue.concat(outdated.flat()));
  }

  private async readAll(): Promise<void> {
    do {
      await this.readQueue();
      this.reviewSharing();
    } while (this.queue.length > 0 && canRiskCall());
  }

  private async readQueue(): Promise<void> {
    for (let member = this.queue.pop(); member && canRiskCall(); member = this.queue.pop()) {
      if (!this.blockedUids.has(member.uid)) await this.read(member);
    }
  }

  private async read(member: Member): Promise<void> {
    const { pid, start, uid, time } = member;
    const size = member.size ?? 0;
    const snapshot = this.snapshot;
    const began = this.clock.elapsed();
    const call = this.source.proportionalSize(member);
    this.pidBeingRead = pid;
    const proportional = await abandonAfter(STUCK_MS, call);
    this.pidBeingRead = undefined;
    if (proportional === 'stuck') {
      this.blockedUids.add(uid);
      void call.finally(() => this.blockedUids.delete(uid));
      return;
    }
    // Where the figure cannot be had at all, as without root, the resident size has to do.
    const shared = proportional === undefined ? 0 : Math.max(0, size - proportional);
    const at = this.clock.elapsed();
    const cost = Math.min(at - began, MAX_COST_MS + (size / 2 ** 30) * MAX_COST_MS_PER_GIB);
    this.readings.set(pid, { start, time, shared, at, cost, snapshot });
  }

  private sumsOf(members: readonly Member[]): Sums {
    const sums = { resident: 0, shared: 0, size: 0, unread: 0, outdated: 0 };
    for (const member of members) {
      const resident = member.size ?? 0;
      const reading = this.readingOf(member);
      const shared = Math.min(resident, reading?.shared ?? 0);
      sums.resident += resident;
      sums.shared += shared;
      sums.size += resident - shared;
      if (!reading) sums.unread += resident;
      else if (reading.isOutdated) sums.outdated += resident;
    }
    return sums;
  }

  private sizeOf(members: readonly Member[], group: Group | undefined): number | null {
    if (members.some(({ size }) => size === null)) return null;
    if (!group) return members[0]?.size ?? 0;
    const sums = this.sumsOf(group.members);
    const doubt = sums.unread + Math.min(sums.outdated, changeOfSharing(group, sums));
    return doubt > sums.size * MAX_DOUBT ? null : sums.size;
  }
}
