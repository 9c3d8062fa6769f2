import type { ConsumerInfo, JsMsg } from '@nats-io/jetstream';
import type { Session } from './link.ts';

const EXPIRES_MS = 4000;
const KEEPALIVE_MS = 1000;

/**
 * Makes one request for up to `most` messages, and yields each as it arrives. Throws if the consumer stops answering.
 */
export async function* pull(
  { jetstream }: Session,
  consumer: ConsumerInfo,
  most: number,
  signal: AbortSignal,
): AsyncGenerator<JsMsg> {
  const request = { max_messages: most, expires: EXPIRES_MS, idle_heartbeat: KEEPALIVE_MS };
  const messages = await jetstream.consumers.getConsumerFromInfo(consumer).fetch(request);
  const stop = (): void => messages.stop();
  signal.addEventListener('abort', stop);
  if (signal.aborted) stop();
  try {
    yield* messages;
  } finally {
    signal.removeEventListener('abort', stop);
    stop();
  }
}
