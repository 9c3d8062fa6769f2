import { AckPolicy, type ConsumerInfo, DeliverPolicy, type JsMsg } from '@nats-io/jetstream';
import { nanos, nuid } from '@nats-io/transport-node';
import { sleep, systemClock } from '@sysranger/runtime';
import { Interrupted, Link, type Session } from './link.ts';
import { pull } from './pull.ts';

/** The server cuts off a client that has 64 MiB waiting. */
const MESSAGES_A_PULL = 32;
const ABANDONED_MS = 60_000;
const RETRY_MS = 250;

/** The last message that was read: its sequence number, and its time by the server. This is a stored format. */
export interface Position {
  seq: number;
  time: string;
}

export interface FollowOptions {
  stream: string;
  /** Only the messages on this subject. Losses cannot then be told. */
  subject?: string;
  /** Without it, from the first message. */
  after?: Position | 'now' | Date;
  signal: AbortSignal;
  /** Called with the number of messages that are waiting, each time that reading begins anew. */
  onStart?(waiting: number): void;
  /** Retention dropped so many messages before they could be read. */
  onLoss?(count: number): void;
}

export function positionOf({ seq, time }: JsMsg): Position {
  return { seq, time: time.toISOString() };
}

async function startAfter(
  { manager }: Session,
  { stream, subject }: FollowOptions,
  after: FollowOptions['after'],
): Promise<{ consumer: ConsumerInfo; position?: Position }> {
  const { state } = await manager.streams.info(stream);
  const byTime = after instanceof Date ? { seq: Infinity, time: after.toISOString() } : after;
  const position = byTime === 'now' ? { seq: state.last_seq, time: state.last_ts } : byTime;
  // A stream that has lost its end, or was made anew, uses the same numbers again.
  const goesByTime = position !== undefined && position.seq > state.last_seq;
  const start = goesByTime
    ? { deliver_policy: DeliverPolicy.StartTime, opt_start_time: position.time }
    : { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: (position?.seq ?? 0) + 1 };
  const consumer = await manager.consumers.add(stream, {
    ...start,
    name: `reader-${nuid.next()}`,
    filter_subject: subject,
    ack_policy: AckPolicy.None,
    inactive_threshold: nanos(ABANDONED_MS),
    mem_storage: true,
    num_replicas: 1,
  });
  return { consumer, position: goesByTime ? undefined : position };
}

/**
 * Every message of a stream, once and in order, until the signal. The reader keeps its own place, and makes a new
 * consumer at any doubt: a durable one would hand the messages of a dead reader to the next one out of order.
 */
export async function* follow(link: Link, options: FollowOptions): AsyncGenerator<JsMsg> {
  const { stream, signal, onStart, onLoss } = options;
  let { after } = options;
  while (!signal.aborted) {
    let discard: (() => Promise<unknown>) | undefined;
    try {
      const begin = async (session: Session) => ({ session, ...(await startAfter(session, options, after)) });
      const { session, consumer, position } = await link.persist(begin, signal);
      discard = () => session.manager.consumers.delete(stream, consumer.name);
      if (after === 'now') after = position;
      onStart?.(consumer.num_pending);
      let [seq, delivered] = [position?.seq, 0];
      while (!signal.aborted) {
        for await (const message of pull(session, consumer, MESSAGES_A_PULL, signal)) {
          if (message.info.deliverySequence !== ++delivered) throw new Error('a delivery went missing');
          if (seq !== undefined && message.seq <= seq) continue;
          if (seq !== undefined && message.seq > seq + 1) onLoss?.(message.seq - seq - 1);
          [seq, after] = [message.seq, positionOf(message)];
          yield message;
        }
      }
    } catch (error) {
      if (error instanceof Interrupted) return;
      await sleep(systemClock, RETRY_MS, signal);
    } finally {
      discard?.().catch(() => {}); // The server also removes one that nobody reads.
    }
  }
}

/** What a stream now holds on a subject from some time on, or as much of it as can be read in so many milliseconds. */
export async function* readSince(
  link: Link,
  stream: string,
  subject: string,
  since: Date,
  limit: number,
): AsyncGenerator<JsMsg> {
  const stopping = Link.signal();
  const cancel = systemClock.after(limit, () => stopping.abort());
  const onStart = (waiting: number): void => void (waiting === 0 && stopping.abort());
  try {
    for await (const message of follow(link, { stream, subject, after: since, signal: stopping.signal, onStart })) {
      yield message;
      if (message.info.pending === 0) return;
    }
  } finally {
    cancel();
  }
}
