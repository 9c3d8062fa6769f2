import type { Daemon, Target } from '@sysranger/grammar';
import { isCalled } from '@sysranger/protocol';
import type { Candidate, HostChange, Machine, PinnedProcess } from './machine.ts';
import type { RecentSnapshots } from './recent-snapshots.ts';

export type ProcessLookup = Pick<Machine, 'find' | 'reread' | 'isMonitorOrAncestor' | 'hasNiceBelow'>;

/** Looks processes up in the recording, which is all that a replay has. */
function recordedLookup(recentSnapshots: RecentSnapshots): ProcessLookup {
  return {
    async find(target: Target, host: string, daemon?: Daemon): Promise<Candidate[]> {
      const pids = daemon && recentSnapshots.pidsOfGroup(host, 'daemon', daemon.name);
      const isWanted = (one: Candidate): boolean =>
        pids?.has(one.pid) ??
        (target.kind === 'pid' ? one.pid === target.pid : target.kind === 'name' && isCalled(one, target.name));
      const recorded = recentSnapshots.where(host, ({ process }) => isWanted(process));
      if (recorded.length > 0) return recorded;
      if (target.kind === 'name') return [{ pid: 0, name: target.name, placeholder: target.name }];
      return [{ pid: 0, placeholder: target.kind === 'pid' ? String(target.pid) : `the process of ${target.path}` }];
    },
    reread: async (seen) => (seen.zombie ? undefined : seen),
    isMonitorOrAncestor: async () => false,
    hasNiceBelow: ({ nice: now }, nice) => (now ?? -Infinity) < nice,
  };
}

/** A machine for rehearsals. It changes nothing, but remembers what it would have done, so as not to repeat it. */
export class PretendMachine implements Machine {
  readonly isReal = false;
  private readonly lookup: ProcessLookup;

  /** Each method that `live` has replaces the lookup in the recording. Repairs of a kind in `failing` throw. */
  constructor(
    private readonly recentSnapshots: RecentSnapshots,
    live: Partial<ProcessLookup> = {},
    private readonly failing: readonly string[] = [],
  ) {
    const recorded = recordedLookup(recentSnapshots);
    this.lookup = {
      find: live.find?.bind(live) ?? recorded.find,
      reread: live.reread?.bind(live) ?? recorded.reread,
      isMonitorOrAncestor: live.isMonitorOrAncestor?.bind(live) ?? recorded.isMonitorOrAncestor,
      hasNiceBelow: live.hasNiceBelow?.bind(live) ?? recorded.hasNiceBelow,
    };
  }

  find(target: Target, host: string, daemon?: Daemon): Promise<Candidate[]> {
    return this.lookup.find(target, host, daemon);
  }

  async reread(seen: Candidate, host: string, fields: ReadonlySet<string>): Promise<Candidate | undefined> {
    const now = await this.lookup.reread(seen, host, fields);
    return now && { ...now, ...this.recentSnapshots.of(host, seen.pid)?.pretended?.get(this) };
  }

  isMonitorOrAncestor(pid: number): Promise<boolean> {
    return this.lookup.isMonitorOrAncestor(pid);
  }

  pin(seen: Candidate, host: string): PinnedProcess {
    const ends = async (): Promise<boolean> => {
      this.pretend(seen, host, { killed: true });
      return true;
    };
    return { signal: (name) => this.throwIfFailing(name === 'SIGTERM' ? 'kill' : 'signal'), ends, release: () => {} };
  }

  hasNiceBelow(process: Candidate, nice: number): boolean {
    return (process.reniced ?? -Infinity) < nice && this.lookup.hasNiceBelow(process, nice);
  }

  renice(process: Candidate, nice: number, host: string): void {
    this.throwIfFailing('nice');
    this.pretend(process, host, { reniced: nice });
  }

  async inspect(): Promise<undefined> {
    return undefined;
  }

  async change({ kind, pretended }: HostChange): Promise<string> {
    this.throwIfFailing(kind);
    return pretended;
  }

  private throwIfFailing(kind: string): true {
    if (this.failing.includes(kind)) throw new Error(`the test has ${kind} fail`);
    return true;
  }

  private pretend({ pid }: Candidate, host: string, effect: Pick<Candidate, 'reniced' | 'killed'>): void {
    const seenProcess = this.recentSnapshots.of(host, pid);
    if (seenProcess)
      seenProcess.pretended = new Map(seenProcess.pretended).set(this, {
        ...seenProcess.pretended?.get(this),
        ...effect,
      });
  }
}
