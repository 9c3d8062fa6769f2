import type { Host, HostProcess, ProcessDetails, ProcessList } from '@sysranger/host';
import type { Clock } from '@sysranger/runtime';
import { CounterSampler } from './counter-sampler.ts';

export type ScannedProcess = Readonly<HostProcess> &
  ProcessDetails & {
    parent: string | null;
    user: string | null;
    group: string | null;
    cpu: number | null;
  };

export interface Scan {
  processes: ScannedProcess[];
  /** False if some processes could not be seen. */
  complete: boolean;
}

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
  }: HostProcess,
  { age, exe, cgroup, fds }: ProcessDetails,
  { parent, user, group, cpu }: Pick<ScannedProcess, 'parent' | 'user' | 'group' | 'cpu'>,
): ScannedProcess {
  // biome-ignore format: a line for each source
  return {
    pid, start, ppid, name, cmd, uid, gid, realUid, state, zombie, kernel, nice, size, time, threads, tty,
    age, exe, cgroup, fds,
    parent, user, group, cpu,
  };
}

function memoize(nameOf: (id: number | null) => string | null): (id: number | null) => string | null {
  const names = new Map<number | null, string | null>();
  return (id) => {
    if (!names.has(id)) names.set(id, nameOf(id));
    return names.get(id) ?? null;
  };
}

export function percent(part: number, whole: number): number {
  return Math.round((part / whole) * 10_000) / 100;
}

/** The scan of processes that the process, daemon and user collectors share. */
export function createScanner({
  source,
  accounts,
  clock,
}: Host & { clock: Clock }): (fields: ReadonlySet<string>) => Promise<Scan> {
  const sampler = new CounterSampler<ProcessList & { seconds: number | null }>(clock, async () => ({
    seconds: source.seconds(),
    ...(await source.processes()),
  }));
  /** The last scan's input and output. Most processes are idle, and their output objects are reused. */
  let lastScan: { from: HostProcess[]; into: ScannedProcess[] } | undefined;

  async function nextInterval(): ReturnType<typeof sampler.next> {
    const interval = await sampler.next();
    const { before, after, seconds: measured } = interval;
    const kernelSeconds = before.seconds !== null && after.seconds !== null ? after.seconds - before.seconds : 0;
    // The kernel's uptime advances while the host is suspended, and our clock does not. A rate across a suspend would
    // mean nothing, so we measure again.
    if (source.live && kernelSeconds > measured + SUSPEND_THRESHOLD_SECONDS) return sampler.next();
    return { ...interval, seconds: kernelSeconds > 0 ? kernelSeconds : measured };
  }

  return async (fields) => {
    const { before, after, seconds } = await nextInterval();
    const known = lastScan?.from === before.processes ? lastScan.into : [];
    await accounts.preload(after.processes);
    const [userName, groupName] = [memoize((id) => accounts.userName(id)), memoize((id) => accounts.groupName(id))];
    const detailsOf = DETAIL_FIELDS.some((field) => fields.has(field)) ? source.details(fields) : undefined;
    const names = fields.has('parent')
      ? new Map<number, string | null>([[0, ''], ...after.processes.map(({ pid, name }) => [pid, name] as const)])
      : undefined;

    const cpuOf = ({ start, time }: HostProcess, last: HostProcess | undefined): number | null => {
      // A process that a complete earlier scan did not have is new, so it used all its CPU time in this interval.
      const timeBefore = last?.start === start ? last.time : before.complete || last ? 0 : null;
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
      const isSame = last?.cpu === cpu && last.user === user && last.group === group && last.parent === parent;
      return isSame && hasSameDetails(last, details) ? last : combine(one, details, { parent, user, group, cpu });
    });
    lastScan = { from: after.processes, into: processes };
    return { processes, complete: after.complete };
  };
}

export type Totals = Record<'number' | 'cpu' | 'size' | 'time', number | null>;

/** A sum is unknown if any part of it is, or if some processes may have been hidden from the scan. */
export function totalsOf(processes: readonly ScannedProcess[], complete: boolean): Totals {
  if (!complete) return { number: null, cpu: null, size: null, time: null };
  let [cpu, size, time] = [0, 0, 0];
  for (const one of processes) {
    cpu += one.cpu ?? Number.NaN;
    size += one.size ?? Number.NaN;
    time += one.time ?? Number.NaN;
  }
  const known = (sum: number): number | null => (Number.isNaN(sum) ? null : Math.round(sum * 100) / 100);
  return { number: processes.length, cpu: known(cpu), size: known(size), time: known(time) };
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
