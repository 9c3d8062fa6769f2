import type { Host, HostProcess, ProcessDetails, ProcessList } from '@sysranger/host';
import { formatGroups } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import { ChildCpu } from './child-cpu.ts';
import { CounterSampler } from './counter-sampler.ts';

export type ScannedProcess = Readonly<HostProcess> &
  ProcessDetails & {
    parent: string | null;
    user: string | null;
    group: string | null;
    groups: string | null;
    cpu: number | null;
  };

export interface Scan {
  processes: ScannedProcess[];
  /** False if some processes could not be seen. */
  complete: boolean;
  /** See `ProcessList.missed`. */
  missed?: boolean;
  /** The time over which CPU use was measured. */
  seconds: number;
  /** By pid: the CPU use of its children that no scan shows, because they have ended. In per cent of one core. */
  childCpu: ReadonlyMap<number, number>;
}

export const SOME_UNREAD = 'some processes could not be read';

const SUSPEND_THRESHOLD_SECONDS = 30;
const DETAIL_FIELDS = ['age', 'exe', 'cgroup', 'fds'] as const;

const NO_DETAILS: ProcessDetails = {};

function hasSameDetails(one: ProcessDetails, { age, exe, cgroup, fds }: ProcessDetails): boolean {
  return one.age === age && one.exe === exe && one.cgroup === cgroup && one.fds === fds;
}

/** The fields are listed one by one: an object built by spreading is several times larger, and slower to read. */
function combine(
  {
    pid,
    start,
    ppid,
    name,
    cmd,
    uid,
    gid,
    realUid,
    state,
    zombie,
    kernel,
    nice,
    size,
    time,
    threads,
    tty,
    liveThread,
  }: HostProcess,
  { age, exe, cgroup, fds }: ProcessDetails,
  { parent, user, group, groups, cpu }: Pick<ScannedProcess, 'parent' | 'user' | 'group' | 'groups' | 'cpu'>,
): ScannedProcess {
  // biome-ignore format: a line for each source
  return {
    pid, start, ppid, name, cmd, uid, gid, realUid, state, zombie, kernel, nice, size, time, threads, tty, liveThread,
    age, exe, cgroup, fds,
    parent, user, group, groups, cpu,
  };
}

function memoize(nameOf: (id: number | null) => string | null): (id: number | null) => string | null {
  const names = new Map<number | null, string | null>();
  return (id) => {
    if (!names.has(id)) names.set(id, nameOf(id));
    return names.get(id) ?? null;
  };
}

/** The `groups` field for a user. It needs a `preload` with memberships. */
export function groupsField(accounts: Host['accounts'], uid: number | null): string | null {
  const groups = accounts.groupsOf(uid);
  return groups && formatGroups(groups);
}

export function percent(part: number, whole: number): number {
  return Math.round((part / whole) * 10_000) / 100;
}

/** The scan of processes that the process, daemon and user collectors share. */
export function createScanner({
  source,
  accounts,
  clock,
}: Host & { clock: Clock }): (fields: ReadonlySet<string>, every?: number) => Promise<Scan> {
  const sampler = new CounterSampler<ProcessList & { seconds: number | null }>(clock, async () => ({
    seconds: source.seconds(),
    ...(await source.processes()),
  }));
  /** The last scan's input and output. Most processes are idle, and their output objects are reused. */
  let lastScan: { from: HostProcess[]; into: ScannedProcess[] } | undefined;

  const children = new ChildCpu();

  async function nextInterval(every?: number): ReturnType<typeof sampler.next> {
    const interval = await sampler.next(every);
    const { before, after, seconds: measured } = interval;
    const kernelSeconds = before.seconds !== null && after.seconds !== null ? after.seconds - before.seconds : 0;
    // The kernel's uptime advances while the host is suspended, and our clock does not. A rate across a suspend would
    // mean nothing, so we measure again.
    if (source.live && kernelSeconds > measured + SUSPEND_THRESHOLD_SECONDS) return sampler.next();
    return { ...interval, seconds: kernelSeconds > 0 ? kernelSeconds : measured };
  }

  return async (fields, every) => {
    const { before, after, seconds } = await nextInterval(every);
    const known = lastScan?.from === before.processes ? lastScan.into : [];
    const childSeconds =
      before.complete && after.complete
        ? children.between(before.processes, after.processes)
        : new Map<number, number>();
    await accounts.preload(after.processes, fields.has('groups'));
    const groupsOf = memoize((uid) => (fields.has('groups') ? groupsField(accounts, uid) : null));
    const userName = memoize((id) => accounts.userName(id));
    const groupName = memoize((id) => accounts.groupName(id));
    const detailsOf = DETAIL_FIELDS.some((field) => fields.has(field)) ? source.details(fields) : undefined;
    const names = fields.has('parent')
      ? new Map<number, string | null>([[0, ''], ...after.processes.map(({ pid, name }) => [pid, name] as const)])
      : undefined;

    const cpuOf = ({ start, time }: HostProcess, last: HostProcess | undefined): number | null => {
      // A process that a complete earlier scan did not have is new, so it used all its CPU time in this interval.
      const timeIfNew = before.complete || last ? 0 : null;
      const timeBefore = last?.start === start ? last.time : timeIfNew;
      return time === null || timeBefore === null ? null : percent(Math.max(0, time - timeBefore), seconds);
    };

    // Both lists are in order of pid.
    let place = 0;
    const processes = after.processes.map((one): ScannedProcess => {
      while ((before.processes[place]?.pid ?? Infinity) < one.pid) place++;
      const earlier = before.processes[place]?.pid === one.pid ? before.processes[place] : undefined;
      const last = earlier === one ? known[place] : undefined;
      const details = detailsOf?.(one) ?? NO_DETAILS;
      const user = userName(one.uid);
      const group = groupName(one.gid);
      const cpu = cpuOf(one, earlier);
      const parent = names?.get(one.ppid) ?? null;
      const groups = groupsOf(one.uid);
      const isSame = last?.cpu === cpu && last.user === user && last.group === group && last.parent === parent;
      if (isSame && last.groups === groups && hasSameDetails(last, details)) return last;
      return combine(one, details, { parent, user, group, groups, cpu });
    });
    lastScan = { from: after.processes, into: processes };
    // A host that reports more than all its processors could have done has been read at a bad moment.
    const most = childSeconds.size > 0 ? 100 * (source.systemFacts().numcpus ?? Infinity) : 0;
    const childCpu = new Map(Array.from(childSeconds, ([pid, used]) => [pid, Math.min(most, percent(used, seconds))]));
    return { processes, complete: after.complete, missed: after.missed, seconds, childCpu };
  };
}

export type Totals = Record<'number' | 'cpu' | 'size' | 'rss' | 'time', number | null>;

/**
 * A sum is unknown if any part of it is, or if some processes may have been hidden from the scan. `size` is the
 * group's, from `SharedMemory`. With `childCpu`, the children that have ended count too.
 */
export function totalsOf(
  processes: readonly ScannedProcess[],
  complete: boolean,
  size: number | null = 0,
  childCpu?: Scan['childCpu'],
): Totals {
  if (!complete) return { number: null, cpu: null, size: null, time: null, rss: null };
  let cpu = 0;
  let rss = 0;
  let time = 0;
  for (const one of processes) {
    cpu += (one.cpu ?? Number.NaN) + (childCpu?.get(one.pid) ?? 0);
    rss += one.size ?? Number.NaN;
    time += one.time ?? Number.NaN;
  }
  const known = (sum: number): number | null => (Number.isNaN(sum) ? null : Math.round(sum * 100) / 100);
  return { number: processes.length, cpu: known(cpu), size, time: known(time), rss: known(rss) };
}

/** Zombies are left out: they do no work, and must not pass for a running daemon. */
export function groupNonZombies<K>(
  { processes }: Scan,
  keyOf: (process: ScannedProcess) => K,
): Map<K, ScannedProcess[]> {
  const groups = new Map<K, ScannedProcess[]>();
  for (const one of processes.filter(({ zombie }) => !zombie)) {
    const group = groups.get(keyOf(one));
    if (group) group.push(one);
    else groups.set(keyOf(one), [one]);
  }
  return groups;
}
