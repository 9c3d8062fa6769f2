import { decode, encode, type Messages, subjectOf, type Topic } from '@sysranger/protocol';
import { KeyedQueue, Tasks } from '@sysranger/runtime';
import { type Bus, type Handler, ORDERED_TOPICS, type Subscription } from './bus.ts';

/**
 * The bus of a single process. It stores nothing, so `publish` waits until the message's handler has finished. That
 * wait also bounds the queues, since a collector starts no snapshot until its previous one has been handled.
 */
export class LocalBus implements Bus {
  private readonly receivers = new Map<Topic, (subject: string, bytes: Uint8Array) => Promise<void>>();
  private readonly queue = new KeyedQueue();

  async publish<T extends Topic>(topic: T, message: Messages[T]): Promise<void> {
    const receive = this.receivers.get(topic);
    if (!receive) throw new Error(`nothing is listening for ${topic}`);
    return receive(subjectOf(topic, message), encode(topic, message));
  }

  subscribe<T extends Topic>(topic: T, handler: Handler<T>): Subscription {
    const handling = new Tasks(() => {});
    this.receivers.set(topic, (subject, bytes) => {
      const handle = (): void | Promise<void> => handler(decode(topic, bytes));
      const handled = ORDERED_TOPICS.has(topic) ? this.queue.run(subject, handle) : Promise.resolve().then(handle);
      handling.start(handled);
      return handled;
    });
    return {
      close: () => {
        this.receivers.delete(topic);
        return handling.idle();
      },
    };
  }
}
