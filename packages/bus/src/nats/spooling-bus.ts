import { headers } from '@nats-io/transport-node';
import {
  type Batch,
  compressBatch,
  decode,
  errorText,
  hostSubject,
  MalformedMessage,
  type Messages,
  plural,
  type Topic,
} from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { sleep, systemClock } from '@sysranger/runtime';
import type { Spool, SpooledMessage } from '@sysranger/state';
import { type Bus, type Handler, ORDERED_TOPICS, type Subscription } from '../bus.ts';
import { Interrupted, isForbidden } from './errors.ts';
import type { Link } from './link.ts';
import { LEFT_OVER_HEADER, NatsBus, type NatsBusOptions, pack, splitToFit } from './nats-bus.ts';

const RETRY_MS = 1000;

/**
 * An agent's bus. `publish` never waits for the server to come back: a message that cannot be sent now is put in the
 * spool on disk, and sent later, in order.
 */
export class SpoolingBus implements Bus {
  private readonly inner: NatsBus;
  private draining = false;

  constructor(
    private readonly link: Link,
    private readonly spool: Spool,
    private readonly options: NatsBusOptions & { log: Log },
  ) {
    this.inner = new NatsBus(link, options);
    void this.drain();
  }

  /** To keep a subject's messages in order, await each call before making the next. */
  async publish<T extends Topic>(topic: T, message: Messages[T]): Promise<void> {
    const packed = pack(topic, topic === 'observations' ? (compressBatch(message as Batch) as Messages[T]) : message);
    const mustQueue = !this.link.up || (ORDERED_TOPICS.has(topic) && this.spool.length > 0);
    if (!mustQueue && (await this.send(packed).catch(() => false))) return;
    await this.spool.add(packed);
    void this.drain();
  }

  subscribe<T extends Topic>(topic: T, handler: Handler<T>): Subscription {
    return this.inner.subscribe(topic, handler);
  }

  private async send({ subject, bytes, isLeftOver }: SpooledMessage): Promise<true> {
    const { link } = this;
    const topic = subject.split('.')[1] as Topic;
    const parts =
      bytes.length > link.maxPayload * 0.9
        ? splitToFit(link, topic, decode(topic, bytes)).map((part) => pack(topic, part).bytes)
        : [bytes];
    const about = isLeftOver ? headers() : undefined;
    about?.set(LEFT_OVER_HEADER, 'true');
    for (const part of parts)
      await link.attempt(
        ({ jetstream, names }) => jetstream.publish(names.subject(subject), part, { headers: about }),
        link.nextChange,
      );
    return true;
  }

  /**
   * Whether retrying is useless: the message is malformed, or the server forbids it because it was spooled under an
   * earlier name of this host.
   */
  private isUndeliverable({ subject }: SpooledMessage, error: unknown): boolean {
    const own = hostSubject(subject.split('.')[1] as Topic, this.options.host);
    return error instanceof MalformedMessage || (isForbidden(error) && !`${subject}.`.startsWith(`${own}.`));
  }

  private async drain(): Promise<void> {
    if (this.draining) return;
    this.draining = true;
    const { link, spool, options } = this;
    let sent = 0;
    try {
      while (spool.length > 0) {
        await link.ready();
        const packed = await spool.first();
        try {
          if (packed && (await this.send(packed))) sent++;
        } catch (error) {
          if (!packed || !this.isUndeliverable(packed, error)) {
            link.warn(error);
            link.noteFailure(this, error);
            await sleep(systemClock, RETRY_MS);
            continue;
          }
          options.reportTrouble(
            'spool refused',
            `a spooled message on ${packed.subject} was dropped: ${errorText(error)}`,
          );
        }
        link.noteFailure(this);
        packed?.remove();
      }
      if (sent > 0) options.log.info(`caught up: ${plural(sent, 'message')} went from the spool`);
      this.draining = false;
    } catch (error) {
      if (!(error instanceof Interrupted))
        options.reportTrouble('spool stuck', `the spool is stuck: ${errorText(error)}`);
    }
  }
}
