import type { WatchList } from '@sysranger/grammar';
import {
  type ChartName,
  descriptionOf,
  GAP_PERIODS,
  type Heading,
  type HostDetail,
  headingOf,
  type Instance,
  isoTime,
  type Snapshot,
} from '@sysranger/protocol';

import { limitsFor } from './watched.ts';

export const CHART_SPAN_MS = 3600_000;
const MAX_POINTS = 720;
const TOP_PROCESSES = 15;
const MAX_FILESYSTEMS = 200;

function top(instances: Instance[], field: string, count: number): Instance[] {
  return instances.toSorted((a, b) => Number(b[field] ?? -1) - Number(a[field] ?? -1)).slice(0, count);
}

function topProcesses(all: Instance[]): Instance[] {
  const bySize = top(all, 'size', all.length);
  const chosen = new Set([...top(bySize, 'cpu', TOP_PROCESSES), ...bySize.slice(0, TOP_PROCESSES)]);
  return Array.from(chosen, ({ pid, user, name, state, nice, cpu, size, time, cmd }) => ({
    pid,
    user,
    name,
    state,
    nice,
    cpu,
    size,
    time,
    cmd,
  }));
}

/** One host's latest processes and filesystems, and the last hour of data for its charts. */
export class RecentHost {
  private readonly charts: HostDetail['charts'] = { loadavg: [], cpu: [], memory: [], numprocs: [] };
  private readonly latest = new Map<string, Snapshot>();

  private heading?: Heading;
  private memtotal?: number;

  add(snapshot: Snapshot): void {
    this.heading = headingOf(snapshot);
    this.memtotal = snapshot.facts.memtotal ?? this.memtotal;
    const { collector, facts, instances } = snapshot;
    const { consoleTable, consoleCharts } = descriptionOf(collector);
    if (consoleTable) this.latest.set(consoleTable, snapshot);
    if (consoleCharts) this.plot(snapshot, consoleCharts(facts, instances));
  }

  detail(name: string, list: WatchList): HostDetail {
    const shown = (table: string, choose: (all: Instance[]) => Instance[]): HostDetail['processes'] => {
      const { at = 0, instances } = this.latest.get(table) ?? {};
      return instances ? { at: isoTime(at), count: instances.length, instances: choose(instances) } : null;
    };
    return {
      name,
      processes: shown('processes', topProcesses),
      filesystems: shown('filesystems', (all) => top(all, 'pct', MAX_FILESYSTEMS)),
      charts: this.charts,
      limits: this.heading ? limitsFor(list, this.heading, this.memtotal) : [],
    };
  }

  private plot({ at, every }: Snapshot, values: Partial<Record<ChartName, unknown>>): void {
    const seconds = at / 1000;
    for (const [name, value] of Object.entries(values)) {
      const points = this.charts[name as ChartName].filter(
        ([time]) => time < seconds && seconds - time <= CHART_SPAN_MS / 1000,
      );
      const last = points.at(-1)?.[0] ?? seconds;
      if (every !== null && seconds - last > GAP_PERIODS * every) points.push([last + every, null]);
      points.push([seconds, typeof value === 'number' ? value : null]);
      this.charts[name as ChartName] = points.slice(-MAX_POINTS);
    }
  }
}
