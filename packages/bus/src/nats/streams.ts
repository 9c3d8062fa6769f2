import { DiscardPolicy, JetStreamApiCodes, type StreamConfig } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { refuseNewerFormat } from '../storage/state-files.ts';
import { hasCode, type Link, type Session } from './link.ts';

/** The version of the layout of streams and subjects. It is stored in each stream's description. */
const VERSION = 1;
const [MIB, DAY_MS] = [2 ** 20, 24 * 3600_000];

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

/** A setting that is left out gets its default in a new stream, and is left unchanged in an existing one. */
export interface StreamSettings {
  replicas?: number;
  /** In seconds. This and `maxBytes` apply to the observations stream and the reports stream, each separately. */
  retention?: number;
  maxBytes?: number;
}

type Layout = Partial<StreamConfig> & { name: string };

const PIPELINE_STREAMS = [STREAMS.observations, STREAMS.reports];
const bounded = (mebibytes: number, days: number): Partial<StreamConfig> => ({
  max_bytes: mebibytes * MIB,
  max_age: nanos(days * DAY_MS),
});

const layouts: Layout[] = [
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
  { name: STREAMS.ledger, subjects: ['ranger.ledger'] },
  ...Object.values(KV_BUCKETS).map((bucket) => ({
    name: `KV_${bucket}`,
    subjects: [`$KV.${bucket}.>`],
    max_msgs_per_subject: 1,
    discard: DiscardPolicy.New,
    allow_rollup_hdrs: true,
    deny_delete: true,
  })),
];

function overridesFor(name: string, { replicas, retention, maxBytes }: StreamSettings): Partial<StreamConfig> {
  const isPipelineStream = PIPELINE_STREAMS.includes(name);
  return {
    ...(replicas && { num_replicas: replicas }),
    ...(isPipelineStream && maxBytes && { max_bytes: maxBytes }),
    // The window in which the server looks for duplicates may not be longer than the retention.
    ...(isPipelineStream &&
      retention && { max_age: nanos(retention * 1000), duplicate_window: nanos(Math.min(retention, 120) * 1000) }),
  };
}

async function setUpStream({ connection, manager }: Session, layout: Layout, settings: StreamSettings): Promise<void> {
  const wanted = overridesFor(layout.name, settings);
  const found = await manager.streams.info(layout.name).catch((error) => {
    if (!hasCode(error, JetStreamApiCodes.StreamNotFound)) throw error;
  });
  if (!found) {
    const defaults = { description: `sysranger ${VERSION}`, num_replicas: connection.info?.cluster ? 3 : 1 };
    await manager.streams.add({ ...layout, ...defaults, ...wanted });
    return;
  }
  const { config } = found;
  refuseNewerFormat(
    `the stream ${layout.name}`,
    Number(/^sysranger (\d+)/.exec(config.description ?? '')?.[1] ?? 0),
    VERSION,
  );
  if (Object.entries(wanted).some(([key, value]) => config[key as keyof StreamConfig] !== value))
    await manager.streams.update(layout.name, wanted);
}

export async function setUpStreams(session: Session, settings: StreamSettings): Promise<void> {
  await Promise.all(layouts.map((layout) => setUpStream(session, layout, settings)));
}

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
  const describe = async ({ name }: Layout): Promise<StreamUse> => {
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

/** How many observations wait for an evaluator; null if none has ever run. */
export function countWaiting(link: Link): Promise<number | null> {
  return link.persist(async ({ manager }) => {
    const consumers = await manager.consumers.list(STREAMS.observations).next();
    const partitions = consumers.filter(({ name }) => name.startsWith('partition-'));
    return partitions.length ? partitions.reduce((sum, one) => sum + one.num_pending + one.num_ack_pending, 0) : null;
  });
}
