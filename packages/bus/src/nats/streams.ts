import { DiscardPolicy, type StreamConfig } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { Link } from './link.ts';

const MIB = 2 ** 20;
const DAY_MS = 24 * 3600_000;

export const STREAMS = {
  observations: 'RANGER_OBSERVATIONS',
  reports: 'RANGER_REPORTS',
  ledger: 'RANGER_LEDGER',
  history: 'RANGER_HISTORY',
  repeats: 'RANGER_REPEATS',
  rejects: 'RANGER_REJECTS',
};

export const KV_BUCKETS = {
  memory: 'RANGER_MEMORY',
  silences: 'RANGER_SILENCES',
  resets: 'RANGER_RESETS',
  hosts: 'RANGER_HOSTS',
};

export interface Layout extends Partial<StreamConfig> {
  name: string;
  subjects: string[];
  /** For a stream that holds state: the limit that it gets only where the account insists on one. */
  maxBytesIfRequired?: number;
}

const bounded = (mebibytes: number, days: number): Partial<StreamConfig> => ({
  max_bytes: mebibytes * MIB,
  max_age: nanos(days * DAY_MS),
});

export const layouts: Layout[] = [
  { name: STREAMS.observations, subjects: ['ranger.observations.>'], ...bounded(1024, 1) },
  {
    name: STREAMS.reports,
    subjects: ['ranger.verdicts.>', 'ranger.outcomes.>', 'ranger.troubles.>'],
    ...bounded(1024, 1),
  },
  { name: STREAMS.history, subjects: ['ranger.history'], ...bounded(128, 400) },
  { name: STREAMS.repeats, subjects: ['ranger.repeats'], ...bounded(32, 7) },
  { name: STREAMS.rejects, subjects: ['ranger.rejects.>'], ...bounded(32, 30) },
  // These hold state, so they have no limit of size or age. They stay small because the ledger is compacted, and a
  // key-value bucket keeps one value for each key.
  { name: STREAMS.ledger, subjects: ['ranger.ledger'], maxBytesIfRequired: 128 * MIB },
  ...Object.values(KV_BUCKETS).map((bucket) => ({
    name: `KV_${bucket}`,
    subjects: [`$KV.${bucket}.>`],
    max_msgs_per_subject: 1,
    discard: DiscardPolicy.New,
    allow_rollup_hdrs: true,
    deny_delete: true,
    maxBytesIfRequired: (bucket === KV_BUCKETS.memory ? 512 : 32) * MIB,
  })),
];

export interface StreamUse {
  name: string;
  messages: number;
  /** All messages ever stored, including those that retention has dropped. */
  total: number;
  bytes: number;
  /** Null where there is no limit. */
  maxBytes: number | null;
  retention: number | null;
  replicas: number;
}

export function describeStreams(link: Link): Promise<StreamUse[]> {
  const describe = async (layout: Layout): Promise<StreamUse> => {
    const name = link.names.stream(layout.name);
    const { state, config } = await link.persist(({ manager }) => manager.streams.info(name));
    return {
      name,
      messages: state.messages,
      total: state.last_seq,
      bytes: state.bytes,
      maxBytes: config.max_bytes > 0 ? config.max_bytes : null,
      retention: config.max_age / 1e9 || null,
      replicas: config.num_replicas,
    };
  };
  return Promise.all(layouts.map(describe));
}
