import type { HostProcess } from '@sysranger/host';

const totalOf = ({ time, childTime = 0 }: HostProcess): number => (time ?? 0) + childTime;

/**
 * Finds the CPU time of processes that began or ended between two scans, as a build's compilers do. When a parent waits
 * for a child, the kernel adds the child's whole time to the parent's `childTime`. What earlier scans had already seen
 * of that child is taken off again, so that nothing counts twice.
 */
export class ChildCpu {
  /** By pid: seconds to take off that had not yet shown in `childTime`, because the wait came during the last scan. */
  private owed = new Map<number, number>();

  /** By the parent's pid: the seconds that its children used between the scans, and that no scan shows. */
  between(before: readonly HostProcess[], after: readonly HostProcess[]): Map<number, number> {
    const gained = new Map<number, number>();
    const add = (pid: number, seconds: number): unknown =>
      seconds > 0 && gained.set(pid, (gained.get(pid) ?? 0) + seconds);
    const ended: HostProcess[] = [];
    // Both lists are in order of pid.
    let place = 0;
    for (const one of after) {
      for (let last = before[place]; last && last.pid < one.pid; last = before[++place]) ended.push(last);
      const last = before[place]?.pid === one.pid ? before[place++] : undefined;
      if (last === one) continue;
      const same = last?.start === one.start ? last : undefined;
      if (last && !same) ended.push(last);
      add(one.pid, (one.childTime ?? 0) - (same?.childTime ?? 0));
      // A zombie is in no user's total, so what it used since the last scan counts for its parent.
      if (one.zombie) add(one.ppid, totalOf(one) - (same ? totalOf(same) : 0));
    }
    ended.push(...before.slice(place));

    const parents = ended.length + this.owed.size > 0 ? new Map(before.map(({ pid, ppid }) => [pid, ppid])) : undefined;
    /** An orphan is waited for by an ancestor further up, so what the parent did not gain is taken from those. */
    const takeOff = (parent: number, seconds: number): number => {
      let left = seconds;
      for (
        let pid = parent, steps = 0;
        pid > 0 && left > 0 && steps < before.length;
        pid = parents?.get(pid) ?? 0, steps++
      ) {
        const taken = Math.min(left, gained.get(pid) ?? 0);
        if (taken > 0) gained.set(pid, (gained.get(pid) ?? 0) - taken);
        left -= taken;
      }
      return left;
    };
    for (const [pid, seconds] of this.owed) takeOff(pid, seconds);
    this.owed = new Map();
    for (const one of ended) {
      const left = takeOff(one.ppid, totalOf(one));
      if (left > 0) this.owed.set(one.ppid, (this.owed.get(one.ppid) ?? 0) + left);
    }
    return gained;
  }
}
