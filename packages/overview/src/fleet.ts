import { parseHistory, watchListIn } from '@sysranger/actions';
import { countWaiting, type Link, lastWriter, readArchive, readLedger } from '@sysranger/bus/nats';
import { fleetStores, hashOfHost } from '@sysranger/fleet';
import { collectorsWhere, type HostRecord, InputError, type Overview, type Watched } from '@sysranger/protocol';
import { forEachAtOnce, systemClock, within } from '@sysranger/runtime';
import { Ledger } from '@sysranger/state';
import { cached } from './cached.ts';
import { FleetSnapshots, REQUESTS_AT_ONCE } from './fleet-snapshots.ts';
import { RecentEvents } from './recent-events.ts';
import { CHART_SPAN_MS, RecentHost } from './recent-host.ts';
import { silenceApi } from './silence-api.ts';
import { statusOf } from './status.ts';
import { combineSeen, type Seen, seenIn, WATCHED_COLLECTORS } from './watched.ts';

const CACHE_MS = 1000;
const HOSTS_CACHE_MS = 5000;
const CONNECT_MS = 15_000;
const HISTORY_MESSAGES = 3000;
/** The active notifier writes every 2 seconds. */
const NOTIFIER_GONE_MS = 15_000;
/** The list of what is watched takes up to four requests for each host, so in a large fleet it covers only so many. */
const MAX_WATCHED_HOSTS = 200;

/** What a notifier knows. The active one keeps it on the bus, and a dry run only in its memory. */
export interface NotifierState {
  /** `notifier` is the host that it runs on, or null if none is active. `rules` is its full hash, if known. */
  read(): Promise<{ ledger: Ledger; notifier: string | null; rules?: string }>;
  hosts(): Promise<ReadonlyMap<string, HostRecord>>;
  events(): Promise<RecentEvents>;
}

function stateOnBus(link: Link, hosts: NotifierState['hosts'], warn: (text: string) => void): NotifierState {
  const recent = new RecentEvents();
  const place = { next: 0, most: HISTORY_MESSAGES };
  return {
    hosts,
    read: cached(CACHE_MS, async () => {
      const [stored, writer] = await Promise.all([readLedger(link, (_, text) => warn(text)), lastWriter(link)]);
      const notifier = writer && Date.now() - writer.at < NOTIFIER_GONE_MS ? writer.host : null;
      return { ledger: new Ledger({ stored, append: async () => {} }), notifier, rules: writer?.rules };
    }),
    events: cached(CACHE_MS, () =>
      recent.load(parseHistory("the fleet's history", readArchive(link, 'history', place), warn)),
    ),
  };
}

export interface FleetOverviewOptions {
  /** The hash of the rules that the hosts are expected to run. */
  rules?: string;
  /** Shows what a notifier in a dry run has found, and not what the fleet has stored. */
  dryRun?: NotifierState;
  enrolled?(): Promise<string[] | undefined>;
}

export function fleetOverview(
  link: Link,
  warn: (text: string) => void,
  { rules, dryRun, enrolled }: FleetOverviewOptions = {},
): Overview {
  const stores = fleetStores(link, (_, text) => warn(text));
  const state = dryRun ?? stateOnBus(link, () => stores.hosts.list(), warn);
  const snapshots = new FleetSnapshots(link, dryRun !== undefined);
  const hosts = cached(HOSTS_CACHE_MS, async () => {
    const records = await snapshots.withLatestHostSnapshots(await state.hosts());
    return new Map(Array.from(records, ([name, record]) => [name, { ...record, rules: hashOfHost(record) }]));
  });
  const backlog = cached(CACHE_MS, () => countWaiting(link));
  const status: Overview['status'] = async () => {
    const [{ ledger, notifier, rules: inUse }, waiting, records, silences] = await Promise.all([
      state.read(),
      backlog(),
      hosts(),
      stores.silences.list(),
    ]);
    return statusOf({
      now: Date.now(),
      ledger,
      silences,
      rules: rules ?? inUse,
      hosts: records,
      enrolled: await enrolled?.(),
      fleet: { notifier, waiting },
    });
  };
  const host: Overview['host'] = async (name) => {
    const recent = new RecentHost();
    const read = await Promise.all([
      ...collectorsWhere((one) => one.consoleCharts).map((collector) => snapshots.read(name, collector, CHART_SPAN_MS)),
      ...collectorsWhere((one) => one.consoleTable).map((collector) => snapshots.read(name, collector)),
    ]);
    for (const snapshot of read.flat()) recent.add(snapshot);
    return recent.detail(name, watchListIn((await state.read()).ledger));
  };
  const watchedOn = async (names: string[]): Promise<Watched> => {
    const list = watchListIn((await state.read()).ledger);
    const parts: Seen[] = [];
    await forEachAtOnce(names.slice(0, MAX_WATCHED_HOSTS), REQUESTS_AT_ONCE, async (name) => {
      for (const collector of WATCHED_COLLECTORS)
        for (const snapshot of await snapshots.read(name, collector)) parts.push(seenIn(snapshot, list));
    });
    return { ...combineSeen(parts), hostsLeftOut: Math.max(0, names.length - MAX_WATCHED_HOSTS) };
  };
  // `status` lists first the hosts that need attention or have alerts.
  const watchedOnAll = cached(HOSTS_CACHE_MS, async () => watchedOn((await status()).hosts.map(({ name }) => name)));
  /**
   * Makes a call fail while the bus is down. A console's link would wait for ever, so a silence could otherwise take
   * effect long after its request had timed out.
   */
  const requiringBus =
    <A extends unknown[], T>(work: (...args: A) => Promise<T>) =>
    async (...args: A): Promise<T> => {
      const connected = await within(systemClock, link.changes === 0 ? CONNECT_MS : 0, link.ready());
      if (!connected)
        throw new InputError('the bus is not connected to this console. The rest of the fleet may still be working');
      return work(...args);
    };
  const { addSilence, endSilence, acknowledge } = silenceApi(stores.silences, status);
  return {
    status: requiringBus(status),
    host: requiringBus(host),
    watched: requiringBus((name?: string) => (name ? watchedOn([name]) : watchedOnAll())),
    events: requiringBus(async (query) => (await state.events()).find(query)),
    addSilence: requiringBus(addSilence),
    endSilence: requiringBus(endSilence),
    acknowledge: requiringBus(acknowledge),
  };
}
