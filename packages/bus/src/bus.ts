import type { Messages, Topic } from '@sysranger/protocol';

export type Handler<T extends Topic> = (message: Messages[T]) => void | Promise<void>;

export interface Subscription {
  /** Takes no more messages, and waits for the handlers that are running. */
  close(): Promise<void>;
}

/** On these topics, a message waits until the one before it on its subject has been handled. */
export const ORDERED_TOPICS: ReadonlySet<Topic> = new Set(['observations', 'verdicts']);

/** Messages travel as Avro. Each goes to one subscriber, and may come more than once. */
export interface Bus {
  /**
   * Resolves once the message would survive a crash of this process. Commands are the exception: one may be lost, so
   * its sender sends it again.
   */
  publish<T extends Topic>(topic: T, message: Messages[T]): Promise<void>;
  subscribe<T extends Topic>(topic: T, handler: Handler<T>): Subscription;
}
