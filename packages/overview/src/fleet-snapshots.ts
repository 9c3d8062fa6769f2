import { type Link, lastMessage, readSince, STREAMS, unpack } from '@sysranger/bus/nats';
import {
  type Batch,
  BUCKETS,
  type HostRecord,
  hostSubject,
  MalformedMessage,
  type Snapshot,
} from '@sysranger/protocol';
import { Reassembler } from '@sysranger/recording';
import { forEachAtOnce } from '@sysranger/runtime';

const READ_LIMIT_MS = 3000;
export const REQUESTS_AT_ONCE = 64;
/** All the batches of one snapshot arrive well within this time. */
const SNAPSHOT_SPREAD_MS = 5000;

type Message = Parameters<typeof unpack>[1] & { time: Date };

/** How long before a given moment a collector's last snapshot can be, if none is overdue. */
const lookBackFrom = (heading?: { every: number | null }): number => 1500 * (heading?.every ?? 0) + SNAPSHOT_SPREAD_MS;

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

/** Reads hosts' snapshots from the stream on demand, so hosts that nobody looks at cost the console nothing. */
export class FleetSnapshots {
  /** Without `withDryRuns`, only live agents count. */
  constructor(
    private readonly link: Link,
    private readonly withDryRuns: boolean,
  ) {}

  /** Updates each host's record from its last host snapshot, since the stored one is rewritten only when it changes. */
  async withLatestHostSnapshots(records: ReadonlyMap<string, HostRecord>): Promise<Map<string, HostRecord>> {
    const hosts = new Map(records);
    await forEachAtOnce(records, REQUESTS_AT_ONCE, async ([name, record]) => {
      const message = await this.lastOfAgent(subjectFor(name, 'host'), record);
      const { at = record.at, facts, every = null, origin } = (message && this.agentBatch(message)) ?? {};
      if (message && facts && origin)
        hosts.set(name, { ...record, at, facts, every, rules: origin.rules, heardAt: message.time.getTime() });
    });
    return hosts;
  }

  /** The collector's latest snapshot and, given a `span` in milliseconds, those of that long before it. Oldest first. */
  async read(host: string, collector: string, span?: number): Promise<Snapshot[]> {
    const subject = subjectFor(host, collector);
    const reassembler = new Reassembler();
    const last = await lastMessage(this.link, STREAMS.observations, subject);
    if (!last) return [];
    const snapshots: Snapshot[] = [];
    const add = (batch: Batch | undefined): void => {
      const snapshot = batch && unlessMalformed(() => reassembler.add(batch));
      if (snapshot) snapshots.push(snapshot);
    };
    const latest = this.agentBatch(last);
    if (span === undefined && latest?.first === 0 && latest.last === BUCKETS - 1) add(latest);
    else {
      // The last one may be a dry run's, beside the live agent's.
      const lookBack = latest ? SNAPSHOT_SPREAD_MS : lookBackFrom(unlessMalformed(() => unpack('observations', last)));
      const since = new Date(last.time.getTime() - (span ?? lookBack));
      for await (const message of readSince(this.link, STREAMS.observations, subject, since, READ_LIMIT_MS))
        add(this.agentBatch(message));
    }
    return span === undefined ? snapshots.slice(-1) : snapshots;
  }

  /** A dry run or a replay of the same host shares the subject, and must not hide the live agent's snapshots. */
  private async lastOfAgent(subject: string, record: HostRecord): Promise<Message | undefined> {
    const last = await lastMessage(this.link, STREAMS.observations, subject);
    const sender = last && unlessMalformed(() => unpack('observations', last))?.origin?.sender;
    if (!last || sender !== 'agent' || this.agentBatch(last)) return last ?? undefined;
    const since = new Date(last.time.getTime() - lookBackFrom(record));
    let found: Message | undefined;
    for await (const message of readSince(this.link, STREAMS.observations, subject, since, READ_LIMIT_MS))
      if (this.agentBatch(message)) found = message;
    return found;
  }

  /** Undefined for a replay's batch, or one that the notifier published. */
  private agentBatch(message: Message): Batch | undefined {
    const batch = unlessMalformed(() => unpack('observations', message));
    const { sender, mode } = batch?.origin ?? {};
    return sender === 'agent' && (mode === 'live' || (mode === 'dry' && this.withDryRuns)) ? batch : undefined;
  }
}
