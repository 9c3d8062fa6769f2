import { parseHistory } from '@sysranger/actions';
import { Ledger } from '@sysranger/bus';
import {
  countWaiting,
  type Link,
  lastMessage,
  lastWriter,
  readArchive,
  readLedger,
  readSince,
  STREAMS,
  unpack,
} from '@sysranger/bus/nats';
import { fleetStores } from '@sysranger/fleet';
import {
  type Batch,
  collectorsWhere,
  type HostDetail,
  type HostRecord,
  hostSubject,
  InputError,
  MalformedMessage,
  type Overview,
} from '@sysranger/protocol';
import { Reassembler } from '@sysranger/recording';
import { systemClock, within } from '@sysranger/runtime';
import { cached } from './cached.ts';
import { RecentEvents } from './recent-events.ts';
import { CHART_SPAN_MS, RecentHost } from './recent-host.ts';
import { silenceApi } from './silence-api.ts';
import { statusOf } from './status.ts';

const [CACHE_MS, HOSTS_CACHE_MS, READ_LIMIT_MS] = [1000, 5000, 3000];
const CONNECT_MS = 15_000;
const REQUESTS_AT_ONCE = 64;
const HISTORY_MESSAGES = 3000;
/** The active notifier writes every 2 seconds. */
const NOTIFIER_GONE_MS = 15_000;
/** All the batches of one snapshot arrive well within this time. */
const SNAPSHOT_SPREAD_MS = 5000;

const subjectFor = (host: string, collector: string): string => `${hostSubject('observations', host)}.${collector}`;

/** The evaluator reports what is malformed. Here it is passed over. */
function unlessMalformed<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof MalformedMessage) return undefined;
    throw error;
  }
}

/** Decodes a batch from a live agent. Returns undefined for a rehearsal's, or one that the notifier published. */
function liveBatch(message: Parameters<typeof unpack>[1]): Batch | undefined {
  const batch = unlessMalformed(() => unpack('observations', message));
  return batch?.origin?.sender === 'agent' && batch.origin.mode === 'live' ? batch : undefined;
}

/** Updates each host's record from its last heartbeat, since the stored one is rewritten only when it changes. */
async function withHeartbeats(link: Link, records: Map<string, HostRecord>): Promise<Map<string, HostRecord>> {
  const hosts = new Map(records);
  const queue = records.entries();
  const work = async (): Promise<void> => {
    for (const [name, record] of queue) {
      const message = await lastMessage(link, STREAMS.observations, subjectFor(name, 'host'));
      const { at = record.at, facts, every = null, origin } = (message && liveBatch(message)) ?? {};
      if (message && facts && origin)
        hosts.set(name, { ...record, at, facts, every, rules: origin.rules, heardAt: message.time.getTime() });
    }
  };
  await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, work));
  return hosts;
}

/**
 * Reads a host's recent snapshots from the stream on demand, so hosts that nobody looks at cost the console nothing.
 */
async function detailOf(link: Link, name: string): Promise<HostDetail> {
  const [recent, reassembler] = [new RecentHost(), new Reassembler()];
  const read = async (collector: string, span: number): Promise<void> => {
    const subject = subjectFor(name, collector);
    const last = await lastMessage(link, STREAMS.observations, subject);
    if (!last) return;
    for await (const message of readSince(
      link,
      STREAMS.observations,
      subject,
      new Date(last.time.getTime() - span),
      READ_LIMIT_MS,
    )) {
      const batch = liveBatch(message);
      const snapshot = batch && unlessMalformed(() => reassembler.add(batch));
      if (snapshot) recent.add(snapshot);
    }
  };
  await Promise.all([
    ...collectorsWhere((one) => one.consoleCharts).map((collector) => read(collector, CHART_SPAN_MS)),
    ...collectorsWhere((one) => one.consoleTable).map((collector) => read(collector, SNAPSHOT_SPREAD_MS)),
  ]);
  return recent.detail(name);
}

export function fleetOverview(link: Link, warn: (text: string) => void, rules?: string): Overview {
  const reportTrouble = (_: string, text: string): void => warn(text);
  const stores = fleetStores(link, reportTrouble);
  const hosts = cached(HOSTS_CACHE_MS, async () => withHeartbeats(link, await stores.hosts.list()));
  const services = cached(CACHE_MS, () =>
    Promise.all([readLedger(link, reportTrouble), lastWriter(link), countWaiting(link)]),
  );
  const [recent, place] = [new RecentEvents(), { next: 0, most: HISTORY_MESSAGES }];
  const events = cached(CACHE_MS, () =>
    recent.load(parseHistory("the fleet's history", readArchive(link, 'history', place), warn)),
  );
  const status: Overview['status'] = async () => {
    const [[stored, writer, waiting], records, silences] = await Promise.all([
      services(),
      hosts(),
      stores.silences.list(),
    ]);
    const now = Date.now();
    const notifier = writer && now - writer.at < NOTIFIER_GONE_MS ? writer.host : null;
    const ledger = new Ledger({ stored, append: async () => {} });
    return statusOf({ now, ledger, silences, rules, hosts: records, fleet: { notifier, waiting } });
  };
  /**
   * Makes a call fail while the bus is down. A console's link would wait for ever, so a silence could otherwise take
   * effect long after its request had timed out.
   */
  const requiringBus =
    <A extends unknown[], T>(work: (...args: A) => Promise<T>) =>
    async (...args: A): Promise<T> => {
      const connected = await within(systemClock, link.changes === 0 ? CONNECT_MS : 0, link.ready());
      if (!connected) throw new InputError('the bus is not connected');
      return work(...args);
    };
  const { addSilence, endSilence, acknowledge } = silenceApi(stores.silences, status);
  return {
    status: requiringBus(status),
    host: requiringBus((name) => detailOf(link, name)),
    events: requiringBus(async (query) => (await events()).find(query)),
    addSilence: requiringBus(addSilence),
    endSilence: requiringBus(endSilence),
    acknowledge: requiringBus(acknowledge),
  };
}
