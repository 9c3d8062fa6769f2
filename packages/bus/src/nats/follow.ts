import { AckPolicy, type ConsumerInfo, DeliverPolicy, type JsMsg } from '@nats-io/jetstream';
import { nanos, nuid } from '@nats-io/transport-node';
import { setDeadline, sleep, systemClock } from '@sysranger/runtime';
import { Interrupted } from './errors.ts';
import { Link, type Session } from './link.ts';
import { pull } from './pull.ts';
import { boundsOf } from './read-stream.ts';

/** Kept small, because the server disconnects a client that has 64 MiB waiting to be sent to it. */
const MESSAGES_PER_PULL = 32;
const IDLE_CONSUMER_MS = 60_000;
const RETRY_MS = 250;

/** The last message that was read: its sequence number, and its time by the server. This is a stored format. */
export interface Position {
  seq: number;
  time: string;
}

export interface FollowOptions {
  stream: string;
  /** Reads only this subject. Gaps in the sequence numbers are then normal, so losses cannot be detected. */
  subject?: string;
  /** Where to start. By default, reading starts at the stream's first message. */
  after?: Position | 'now' | Date;
  signal: AbortSignal;
  /** Called with the number of messages that are waiting, each time that reading begins anew. */
  onStart?(waiting: number): void;
  /** Called with the number of messages that the stream's retention limits dropped before they could be read. */
  onLoss?(count: number): void;
}

export function positionOf({ seq, time }: JsMsg): Position {
  return { seq, time: time.toISOString() };
}

async function createConsumer(
  { manager, names }: Session,
  { stream, subject }: FollowOptions,
  after: FollowOptions['after'],
): Promise<{ consumer: ConsumerInfo; position?: Position }> {
  const { state } = await manager.streams.info(names.stream(stream));
  const byTime = after instanceof Date ? { seq: Infinity, time: after.toISOString() } : after;
  const position = byTime === 'now' ? { seq: state.last_seq, time: state.last_ts } : byTime;
  // A stream that lost its newest messages, or was recreated, reuses sequence numbers. So if our position is past its
  // end, we resume by time instead.
  const goesByTime = position !== undefined && position.seq > state.last_seq;
  const start = goesByTime
    ? { deliver_policy: DeliverPolicy.StartTime, opt_start_time: position.time }
    : { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: (position?.seq ?? 0) + 1 };
  const consumer = await manager.consumers.add(names.stream(stream), {
    ...start,
    name: `reader-${nuid.next()}`,
    filter_subject: subject && names.subject(subject),
    ack_policy: AckPolicy.None,
    inactive_threshold: nanos(IDLE_CONSUMER_MS),
    mem_storage: true,
    num_replicas: 1,
  });
  return { consumer, position: goesByTime ? undefined : position };
}

/**
 * Yields every message of a stream, once and in order, until the signal aborts. It tracks the position itself, and
 * creates a new ephemeral consumer after any error or missed delivery. A durable consumer would not do: it would
 * redeliver a dead reader's messages to the next reader out of order.
 */
export async function* follow(link: Link, options: FollowOptions): AsyncGenerator<JsMsg> {
  const { stream, signal, onStart, onLoss } = options;
  let { after } = options;
  while (!signal.aborted) {
    let deleteConsumer: (() => Promise<unknown>) | undefined;
    try {
      const begin = async (session: Session) => ({ session, ...(await createConsumer(session, options, after)) });
      const { session, consumer, position } = await link.persist(begin, signal);
      deleteConsumer = () => session.manager.consumers.delete(consumer.stream_name, consumer.name);
      if (after === 'now') after = position;
      onStart?.(consumer.num_pending);
      let seq = position?.seq;
      let delivered = 0;
      while (!signal.aborted) {
        for await (const message of pull(session, consumer, MESSAGES_PER_PULL, signal)) {
          delivered++;
          if (message.info.deliverySequence !== delivered) throw new Error('a delivery went missing');
          if (seq !== undefined && message.seq <= seq) continue;
          if (onLoss && seq !== undefined && message.seq > seq + 1) {
            // Retention drops a stream's oldest messages. A gap further on is left by a write that the server refused.
            const lost = Math.min((await boundsOf(link, stream)).first, message.seq) - seq - 1;
            if (lost > 0) onLoss(lost);
          }
          seq = message.seq;
          after = positionOf(message);
          yield message;
        }
      }
    } catch (error) {
      if (error instanceof Interrupted) return;
      await sleep(systemClock, RETRY_MS, signal);
    } finally {
      deleteConsumer?.().catch(() => {}); // If this fails, the server removes the idle consumer by itself.
    }
  }
}

/** Yields the messages that a stream now holds on a subject, from `since` on. Stops after `limit` milliseconds. */
export async function* readSince(
  link: Link,
  stream: string,
  subject: string,
  since: Date,
  limit: number,
): AsyncGenerator<JsMsg> {
  const stopping = Link.signal();
  const cancel = setDeadline(systemClock, limit, () => stopping.abort());
  const onStart = (waiting: number): void => {
    if (waiting === 0) stopping.abort();
  };
  try {
    for await (const message of follow(link, { stream, subject, after: since, signal: stopping.signal, onStart })) {
      yield message;
      if (message.info.pending === 0) return;
    }
  } finally {
    cancel();
  }
}
