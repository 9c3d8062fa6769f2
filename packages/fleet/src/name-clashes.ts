import type { Origin } from '@sysranger/protocol';

const RUNS_KEPT = 8;
/** One return to an earlier run can be a late message. */
const RETURNS_FOR_CLASH = 3;
/** A clash is over after this many host snapshots in a row from one run. */
const STEADY_SNAPSHOTS = 10;

export const describeClash = (host: string): string =>
  `two or more agents report as ${host}. Each repairs only its own machine, but their alerts and timers are mixed up. Give each machine a name and credentials of its own`;

/**
 * Notices when several agents use one host name. An agent that restarts begins a new run and never goes back to the old
 * one, whereas the host snapshots of two agents keep alternating between their runs.
 */
export class NameClashes {
  /** For each host: the last sequence number of each run, with the run that was heard last at the end. */
  private readonly hosts = new Map<string, { runs: Map<string, number>; returns: number; inARow: number }>();

  /** Call it with the origin of each host snapshot. */
  isClash(host: string, { run, seq }: Origin): boolean {
    const known = this.hosts.get(host) ?? { runs: new Map<string, number>(), returns: 0, inARow: 0 };
    this.hosts.set(host, known);
    const { runs } = known;
    const last = known.runs.get(run);
    if (last !== undefined && seq <= last) return false;
    const isSameRun = [...runs.keys()].at(-1) === run;
    known.inARow = isSameRun ? known.inARow + 1 : 1;
    if (last === undefined) known.returns = 0;
    else if (!isSameRun) known.returns++;
    runs.delete(run);
    runs.set(run, seq);
    for (const oldest of [...runs.keys()].slice(0, -RUNS_KEPT)) runs.delete(oldest);
    if (known.returns < RETURNS_FOR_CLASH) return false;
    known.returns = 0;
    return true;
  }

  hasOneAgent(host: string): boolean {
    return (this.hosts.get(host)?.inARow ?? 0) >= STEADY_SNAPSHOTS;
  }

  forget(host: string): void {
    this.hosts.delete(host);
  }
}
