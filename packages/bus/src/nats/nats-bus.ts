import type { Msg } from '@nats-io/transport-node';
import { headers } from '@nats-io/transport-node';
import {
  type Batch,
  decode,
  encode,
  errorText,
  hostSubject,
  MAX_MESSAGE_BYTES,
  MalformedMessage,
  type Messages,
  printable,
  shorten,
  splitBatch,
  splitVerdict,
  subjectOf,
  type Topic,
  type Verdict,
} from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { KeyedQueue, type Log, sleep, systemClock, Tasks } from '@sysranger/runtime';
import { type Bus, type Handler, ORDERED_TOPICS, type Subscription } from '../bus.ts';
import { Interrupted } from './errors.ts';
import { Link } from './link.ts';
import { FleetNames } from './names.ts';
import { consumePartitions } from './partitions.ts';
import { type Bookmark, readReports } from './reports.ts';

const MAX_REJECT_BYTES = 64 * 1024;
const RECHECK_MS = 60_000;

export type { Position } from './follow.ts';
export type { Bookmark };

export interface NatsBusOptions {
  /** The host whose commands this bus receives. */
  host: string;
  reportTrouble: ReportTrouble;
  log?: Log;
  bookmark?: Bookmark;
  /** For a reader that only observes. It skips bad messages, and leaves it to the active reader to set them aside. */
  passive?: boolean;
  /** Called with every verdict in the stream's order. Handlers get them in order only within each subject. */
  peek?(verdict: Verdict): void;
}

type Received = Pick<Msg, 'subject' | 'data' | 'headers'> & { seq?: number; time?: Date };

/** Set on a message that an agent found in its spool when it started. See `Origin.leftOver`. */
export const LEFT_OVER_HEADER = 'Ranger-Left-Over';

/**
 * Decodes a message, and checks that its content matches its subject. The server checks only who may publish on a
 * subject, so without this a host could send content in another host's name.
 */
export function unpack<T extends Topic>(topic: T, { subject, data, headers: about }: Received): Messages[T] {
  if (data.length > MAX_MESSAGE_BYTES) throw new MalformedMessage(`it is over the limit of ${MAX_MESSAGE_BYTES} bytes`);
  const message = decode(topic, data);
  const own = subjectOf(topic, message);
  if (own !== FleetNames.plainSubject(subject))
    throw new MalformedMessage(`its content belongs on ${shorten(own, 200)}`);
  if ('origin' in message && message.origin && about?.has(LEFT_OVER_HEADER)) message.origin.leftOver = true;
  return message;
}

export function pack<T extends Topic>(topic: T, message: Messages[T]): { subject: string; bytes: Uint8Array } {
  const bytes = encode(topic, message);
  if (bytes.length > MAX_MESSAGE_BYTES) throw new MalformedMessage(`a message for ${topic} is too large for the bus`);
  return { subject: subjectOf(topic, message), bytes };
}

/** Cuts a batch or a verdict into parts that this server takes. Call it once the link is connected. */
export function splitToFit<T extends Topic>(link: Link, topic: T, message: Messages[T]): Messages[T][] {
  if (topic === 'verdicts') return splitVerdict(message as Verdict, link.partBytes) as Messages[T][];
  return topic === 'observations' ? (splitBatch(message as Batch, link.partBytes) as Messages[T][]) : [message];
}

/**
 * The bus of a fleet. Observations are divided among the subscribers. Verdicts, outcomes and troubles (together,
 * "reports") share one stream with one reader, which must subscribe to all three at once. Commands are not stored, so a
 * host needs no permission to use JetStream.
 */
export class NatsBus implements Bus {
  private readonly reportHandlers = new Map<string, (message: Received) => Promise<void>>();
  private readonly queue = new KeyedQueue();
  private reports?: Subscription;
  private ignored = 0;

  constructor(
    private readonly link: Link,
    private readonly options: NatsBusOptions,
  ) {}

  async publish<T extends Topic>(topic: T, message: Messages[T]): Promise<void> {
    const { link } = this;
    if (topic !== 'commands') await link.ready();
    for (const part of splitToFit(link, topic, message)) {
      const { subject, bytes } = pack(topic, part);
      // No Nats-Msg-Id is set. The server drops duplicate ids across subjects, so a host could suppress another's
      // messages by using their ids first.
      if (topic !== 'commands') await link.store(subject, bytes);
      else if (link.up)
        await link.persist(async ({ connection, names }) => connection.publish(names.subject(subject), bytes));
    }
  }

  subscribe<T extends Topic>(topic: T, handler: Handler<T>): Subscription {
    const receive = (message: Received): Promise<void> => this.receive(topic, message, handler);
    if (topic === 'observations') return consumePartitions(this.link, this.options.log, receive);
    if (topic === 'commands') return this.listen(receive);

    const { bookmark, reportTrouble } = this.options;
    const route = async (message: Received): Promise<void> =>
      this.reportHandlers.get(message.subject.split('.')[1] ?? '')?.(message);
    this.reportHandlers.set(topic, receive);
    this.reports ??= readReports(this.link, bookmark, reportTrouble, route);
    return this.reports;
  }

  /** Handlers retry bus requests until they succeed, so any error but `Interrupted` means that the message is bad. */
  private async receive<T extends Topic>(topic: T, received: Received, handler: Handler<T>): Promise<void> {
    try {
      const message = unpack(topic, received);
      const { seq, time } = received;
      if (topic === 'observations' && 'origin' in message && message.origin && seq && time)
        message.origin.stored = [seq, time.getTime()];
      if (topic === 'verdicts') this.options.peek?.(message as Verdict);
      await (ORDERED_TOPICS.has(topic) ? this.queue.run(received.subject, () => handler(message)) : handler(message));
    } catch (error) {
      if (error instanceof Interrupted) throw error;
      const [subject, reason] = [received.subject, errorText(error)].map((text) => shorten(printable(text), 300));
      const fate =
        topic === 'commands' || this.options.passive
          ? `was ignored (${++this.ignored} so far)`
          : `was set aside (number ${await this.setAside(topic, received.data, `${subject}: ${reason}`)})`;
      this.options.reportTrouble(`bad ${topic}`, `a message on ${subject} ${fate}: ${reason}`);
    }
  }

  private async setAside(topic: Topic, data: Uint8Array, reason: string): Promise<number> {
    const about = headers();
    about.set('Ranger-Reason', reason);
    const start = data.subarray(0, Math.min(MAX_REJECT_BYTES, this.link.partBytes));
    return (await this.link.store(`ranger.rejects.${topic}`, start, { headers: about })).seq;
  }

  private listen(receive: (message: Received) => Promise<void>): Subscription {
    const { link } = this;
    const stopping = Link.signal();
    const handling = new Tasks(() => {});
    let current: { unsubscribe(): void } | undefined;
    const callback = (error: Error | null, message: Received): void =>
      error ? link.warn(error) : handling.start(receive(message));
    const keepListening = async (): Promise<void> => {
      for (;;) {
        const { connection } = await link.ready(stopping.signal);
        const { nextChange } = link;
        if (!connection.isClosed())
          current = connection.subscribe(link.names.subject(hostSubject('commands', this.options.host)), { callback });
        while (!nextChange.aborted) await sleep(systemClock, RECHECK_MS, nextChange);
      }
    };
    keepListening().catch(() => {}); // It ends only by being stopped.
    return {
      close() {
        stopping.abort();
        current?.unsubscribe();
        return handling.idle();
      },
    };
  }
}
