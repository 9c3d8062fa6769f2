import { type HistoryRecord, readHistory, rulesInUse, type Silence, watchListIn } from '@sysranger/actions';
import { hashesDiffer } from '@sysranger/grammar';
import type { HostRecord, Overview } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';
import { cached } from './cached.ts';
import { RecentEvents } from './recent-events.ts';
import { RecentHost } from './recent-host.ts';
import { silenceApi } from './silence-api.ts';
import { statusOf } from './status.ts';
import { combineSeen } from './watched.ts';

const REREAD_MS = 5000;

export interface LocalOptions {
  folder: string;
  silences: Store<Silence>;
  hosts(): Promise<ReadonlyMap<string, HostRecord>>;
  ledger(): Promise<Ledger>;
  rules?: string;
  warn(text: string): void;
}

const readEvents = ({ folder, warn }: LocalOptions): Promise<RecentEvents> =>
  new RecentEvents().load(readHistory(folder, warn, ['history']));

/** The overview of a state directory, for a process other than its monitor. It has no snapshots to show. */
export function localOverview(options: LocalOptions): Overview {
  const { silences } = options;
  const events = cached(REREAD_MS, () => readEvents(options));
  const status: Overview['status'] = async () => {
    const ledger = await options.ledger();
    const hosts = await options.hosts();
    // The ledger has only the first part of the hash, and the monitor's record of its host has all of it.
    const inUse = rulesInUse(ledger);
    const own = [...hosts.values()].find((record) => inUse && !hashesDiffer(record.rules, inUse));
    const rules = options.rules ?? own?.rules;
    return statusOf({ now: Date.now(), ledger, hosts, rules, silences: await silences.list(), fleet: null });
  };
  return {
    ...silenceApi(silences, status),
    status,
    host: async (name) => new RecentHost().detail(name, watchListIn(await options.ledger())),
    async watched(host) {
      const records = [...(await options.hosts())].filter(([name]) => !host || name === host);
      return { ...combineSeen(records.flatMap(([, { seen }]) => seen ?? [])), hostsLeftOut: 0 };
    },
    events: async (query) => (await events()).find(query),
  };
}

export type LiveOverview = Overview & { recent: RecentHost; onRecords(records: HistoryRecord[]): void };

/** The overview inside a running monitor, which passes it each snapshot and action. */
export async function liveOverview(host: string, options: LocalOptions): Promise<LiveOverview> {
  const recent = new RecentHost();
  const events = await readEvents(options);
  return {
    ...localOverview(options),
    recent,
    onRecords(records) {
      for (const record of records) events.add(record);
    },
    host: async (name) => (name === host ? recent : new RecentHost()).detail(name, watchListIn(await options.ledger())),
    events: async (query) => events.find(query),
  };
}
