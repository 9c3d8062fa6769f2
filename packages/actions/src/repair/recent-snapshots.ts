import {
  type CollectorName,
  descriptionOf,
  type Heading,
  headingOf,
  type Instance,
  instanceKey,
  listsProcesses,
  REPAIR_LIFETIME_MS,
  type RepairCommand,
  type Snapshot,
} from '@sysranger/protocol';
import type { Job } from './job.ts';
import type { Candidate } from './machine.ts';

/** The most placeholders for one recorded daemon or user. More would make no difference to any kill limit. */
const MAX_PLACEHOLDERS = 10_000;
const MAX_KEPT_INSTANCES = 50_000;

export interface SeenProcess {
  process: Candidate;
  /** The steady time of the first snapshot that had it under this name and owner. */
  since: number;
  /**
   * What each `PretendMachine` would have done to the process. `dryrun` rules have a machine of their own, so that what
   * they pretend does not affect the other rules.
   */
  pretended?: Map<object, Pick<Candidate, 'reniced' | 'killed'>>;
}

interface Latest {
  snapshot: Snapshot;
  /** Its steady time. */
  at: number;
  /** When it was noted, by the monotonic clock. */
  elapsed: number;
  /** It came without the scan that it was made from, as a recorded one does. */
  lacksProcesses: boolean;
  /** Its instances by key, once a command has asked for one. */
  byKey?: Map<string, Instance>;
}

interface HostSnapshots {
  latest: Map<CollectorName, Latest>;
  processes: Map<number, SeenProcess>;
  /** By the time of a recent snapshot: the steady times at which the host began to take it, and finished. */
  times: Map<number, { began: number; at: number }>;
  /** A steady time is the host's time less this, the sum of its clock's steps. See `HostClocks`. */
  shift: number;
  /** Snapshots with all their instances, oldest first. `run` takes its arguments from them. */
  whole: Snapshot[];
}

function steadyTime(seen: HostSnapshots | undefined, at: number): number {
  return seen?.times.get(at)?.at ?? at - (seen?.shift ?? 0);
}

/** What the repairer has itself seen of each host. A command can refer only to an instance that is found here. */
export class RecentSnapshots {
  private readonly hosts = new Map<string, HostSnapshots>();

  /** `processes` is the scan that the snapshot was made from. A recorded snapshot of daemons or users has none. */
  note(
    snapshot: Snapshot,
    processes: readonly Candidate[] | undefined,
    elapsed: number,
    began: number = snapshot.at,
    shift: number = 0,
  ): void {
    const { host, collector } = snapshot;
    const at = snapshot.at - shift;
    const seen: HostSnapshots = this.hosts.get(host) ?? {
      latest: new Map(),
      processes: new Map<number, SeenProcess>(),
      whole: [],
      times: new Map(),
      shift,
    };
    this.hosts.set(host, seen);
    seen.shift = shift;
    for (const [old, times] of seen.times) {
      if (Math.abs(at - times.at) <= REPAIR_LIFETIME_MS) break;
      seen.times.delete(old);
    }
    seen.times.set(snapshot.at, { at, began: Math.min(began - shift, seen.times.get(snapshot.at)?.began ?? Infinity) });
    const lacksProcesses = !processes && descriptionOf(collector).groupsProcessesBy !== undefined;
    seen.latest.set(collector, { snapshot, at, elapsed, lacksProcesses });
    if (!processes) return;

    for (const process of processes) {
      const last = seen.processes.get(process.pid);
      if (last === undefined || last.process.start !== process.start) {
        seen.processes.set(process.pid, { process, since: at });
        continue;
      }
      const unchanged = last.process.name === process.name && last.process.uid === process.uid;
      if (!unchanged || at < last.since) last.since = at;
      last.process = process;
    }
    if (seen.processes.size === processes.length) return;
    const present = new Set(processes.map(({ pid }) => pid));
    for (const pid of seen.processes.keys()) if (!present.has(pid)) seen.processes.delete(pid);
  }

  /** Keeps a whole snapshot for as long as a command can come for it. Call `note` first. */
  keep(snapshot: Snapshot): void {
    const seen = this.hosts.get(snapshot.host);
    const [own, others] = [true, false].map(
      (same) => seen?.whole.filter(({ collector }) => (collector === snapshot.collector) === same) ?? [],
    );
    const recent = own?.filter(({ at }) => seen?.times.has(at)) ?? [];
    const maxSnapshots = Math.ceil(MAX_KEPT_INSTANCES / (snapshot.instances.length + 1));
    if (seen) seen.whole = [...(others ?? []), ...recent.slice(-maxSnapshots), snapshot];
  }

  /** The command's instance, in the very snapshot that the command is about. */
  instanceOf(
    { host, at, key }: RepairCommand,
    collector: CollectorName,
  ): { heading: Heading; instance: Instance } | undefined {
    const heading = this.hosts.get(host)?.whole.findLast((one) => one.collector === collector && one.at === at);
    const instance = heading?.instances.find((one) => instanceKey(heading, one) === key);
    return heading && instance && { heading, instance };
  }

  /** The latest snapshot, the command's instance in it, and the steady times of the command's snapshot and of now. */
  latestFor(
    { host, key, at }: RepairCommand,
    collector: CollectorName,
    elapsed: number,
  ): Pick<Job, 'heading' | 'instance' | 'now' | 'began' | 'seenAt'> | undefined {
    const seen = this.hosts.get(host);
    const latest = seen?.latest.get(collector);
    if (!latest) return undefined;
    const { snapshot } = latest;
    latest.byKey ??= new Map(snapshot.instances.map((one) => [instanceKey(snapshot, one), one]));
    return {
      heading: headingOf(snapshot),
      began: seen?.times.get(at)?.began ?? steadyTime(seen, at),
      seenAt: steadyTime(seen, at),
      instance: latest.byKey.get(key),
      now: Math.round(latest.at + elapsed - latest.elapsed),
    };
  }

  /** The collector of which this host has taken a snapshot last. */
  lastCollector(host: string): CollectorName | undefined {
    const latest = [...(this.hosts.get(host)?.latest ?? [])];
    return latest.sort(([, a], [, b]) => a.elapsed - b.elapsed).at(-1)?.[0];
  }

  of(host: string, pid: number): SeenProcess | undefined {
    return this.hosts.get(host)?.processes.get(pid);
  }

  where(host: string, wanted: (seenProcess: SeenProcess) => boolean): Candidate[] {
    const all = [...(this.hosts.get(host)?.processes.values() ?? [])];
    return all
      .filter((seenProcess) => !seenProcess.process.zombie && wanted(seenProcess))
      .map(({ process }) => process)
      .sort((a, b) => a.pid - b.pid);
  }

  /** The pids that the latest snapshot gives for an instance, if its processes do not simply have its name. */
  pidsOfGroup(host: string, collector: CollectorName, name: string): Set<number> | undefined {
    const { pids } =
      this.hosts
        .get(host)
        ?.latest.get(collector)
        ?.snapshot.instances.find((one) => one.name === name) ?? {};
    return typeof pids === 'string' ? new Set(pids.split(' ').map(Number)) : undefined;
  }

  /** The processes of the command's instance that were there when its snapshot was taken. */
  members(command: RepairCommand, heading: Heading): Candidate[] {
    const { host, instance } = command;
    const at = steadyTime(this.hosts.get(host), command.at);
    if (listsProcesses(heading.collector)) {
      const { process } = this.of(host, Number(instance)) ?? {};
      const isSameProgram = process && (process.name ?? null) === command.name && (process.uid ?? null) === command.uid;
      return isSameProgram && instanceKey(heading, process) === command.key ? [process] : [];
    }
    const field = descriptionOf(heading.collector).groupsProcessesBy ?? 'name';
    const { snapshot, lacksProcesses } = this.hosts.get(host)?.latest.get(heading.collector) ?? {};
    const recorded = snapshot?.instances.find(({ name }) => name === instance);
    const pids = this.pidsOfGroup(host, heading.collector, instance);
    const members = this.where(
      host,
      ({ process, since }) =>
        (pids?.has(process.pid) ?? process[field] === instance) && (lacksProcesses || since <= at),
    );
    if (members.length > 0 || !recorded || !lacksProcesses) return members;
    const length = Math.min(Number(recorded.number ?? 1), MAX_PLACEHOLDERS);
    return Array.from({ length }, (_, i) => ({
      pid: 0,
      [field]: instance,
      uid: command.uid,
      groups: typeof recorded.groups === 'string' ? recorded.groups : null,
      placeholder: `${instance} #${i + 1}`,
    }));
  }
}
