import { AckPolicy, type ConsumerInfo, DeliverPolicy } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { PARTITIONS } from '@sysranger/protocol';
import { isForbidden } from './errors.ts';
import type { Link, Session } from './link.ts';
import { STREAMS } from './streams.ts';

/** The server gives a message to another evaluator if the one that has it reports no progress for this long. */
const ACK_WAIT_MS = 8000;
/** The one consumer that serves every partition, where the account allows too few for each to have its own. */
export const SHARED_CONSUMER = 'partition-all';
/** The console and `record` need consumers too. */
export const CONSUMERS_WANTED = PARTITIONS + 8;

export const consumerName = (partition: number): string => `partition-${partition}`;
const waitingIn = ({ num_pending, num_ack_pending }: ConsumerInfo): number => num_pending + num_ack_pending;

async function listConsumers({ manager, names }: Session): Promise<ConsumerInfo[]> {
  const all = await manager.consumers.list(names.stream(STREAMS.observations)).next();
  return all.filter(({ name }) => name.startsWith('partition-'));
}

/** How many observations wait for an evaluator; null if none has ever run. */
export async function countWaiting(link: Link): Promise<number | null> {
  const consumers = await link.persist(listConsumers);
  return consumers.length > 0 ? consumers.reduce((sum, one) => sum + waitingIn(one), 0) : null;
}

/** The most consumers that the account allows on a stream with this many replicas. */
async function accountLimit({ manager }: Session, replicas: number): Promise<number | undefined> {
  const account = await manager
    .getAccountInfo()
    .catch((error) => (isForbidden(error) ? undefined : Promise.reject(error)));
  const tiers = account?.tiers as Record<string, typeof account> | undefined;
  return (tiers?.[`R${replicas}`] ?? account)?.limits.max_consumers;
}

/**
 * Makes the consumers that the account's limit allows: one for each partition, or else one for all. Every evaluator
 * comes to the same choice. Returns them by name.
 */
export async function arrangeConsumers(session: Session): Promise<Map<string, ConsumerInfo>> {
  const { manager, names } = session;
  const stream = names.stream(STREAMS.observations);
  const { config, state } = await manager.streams.info(stream);
  const limits = [config.max_consumers, await accountLimit(session, config.num_replicas)];
  const found = await listConsumers(session);
  const isShared = found.length < PARTITIONS && limits.some((limit = 0) => limit > 0 && limit < CONSUMERS_WANTED);
  const wanted = isShared ? [SHARED_CONSUMER] : Array.from({ length: PARTITIONS }, (_, i) => consumerName(i));
  const unwanted = found.filter(({ name }) => !wanted.includes(name)).sort((a, b) => waitingIn(b) - waitingIn(a));

  // New consumers go on where those that they replace have got to. Evaluators drop what they get a second time.
  const handled = unwanted.map((one) => (waitingIn(one) > 0 ? one.ack_floor.stream_seq : state.last_seq));
  const start =
    handled.length > 0 ? { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: Math.min(...handled) + 1 } : {};
  const remove = ({ name }: ConsumerInfo): Promise<boolean> => manager.consumers.delete(stream, name);
  const add = (name: string, partition: number): Promise<ConsumerInfo> =>
    manager.consumers.add(stream, {
      ...start,
      durable_name: name,
      ...(!isShared && { filter_subject: names.subject(`ranger.observations.${partition}.>`) }),
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(ACK_WAIT_MS),
      // With one message in flight, a host's snapshots stay in order, and the evaluators need no lease or leader.
      max_ack_pending: 1,
    });

  // The limit may have been reached, so room is made first.
  if (isShared) await Promise.all(unwanted.splice(-1).map(remove));
  const consumers = await Promise.all(wanted.map((name, i) => found.find((one) => one.name === name) ?? add(name, i)));
  await Promise.all(unwanted.map(remove));
  return new Map(consumers.map((one) => [one.name, one]));
}
