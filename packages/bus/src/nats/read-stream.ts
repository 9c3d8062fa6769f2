import type { MsgRequest, StoredMsg } from '@nats-io/jetstream';
import type { Link } from './link.ts';

/** Each reply can be over a megabyte, and the server disconnects a client that has 64 MiB waiting. */
const MAX_PARALLEL_REQUESTS = 32;

export async function boundsOf(link: Link, stream: string): Promise<{ first: number; last: number; created: string }> {
  const { state, created } = await link.persist(({ manager, names }) => manager.streams.info(names.stream(stream)));
  return { first: state.first_seq, last: state.last_seq, created };
}

function firstMessageFrom(link: Link, stream: string, seq: number): Promise<StoredMsg | null> {
  return link.persist(({ manager, names }) =>
    manager.streams.getMessage(names.stream(stream), { seq, next_by_subj: '>' } as MsgRequest),
  );
}

/** Finds a stream's last message by bisection, however many sequence numbers after it have no message. */
export async function searchLastMessage(
  link: Link,
  stream: string,
  first: number,
  last: number,
): Promise<StoredMsg | null> {
  let found: StoredMsg | null = null;
  for (let [low, high] = [Math.max(first, 1), last]; low <= high; ) {
    const middle = Math.floor((low + high) / 2);
    const message = await firstMessageFrom(link, stream, middle);
    if (message) [found, low] = [message, message.seq + 1];
    else high = middle - 1;
  }
  return found;
}

/**
 * Yields the messages from `first` to `last`, each fetched from the stream's leader. Unlike a consumer, this keeps no
 * state on a server that could fail, and never reads from a replica that lags.
 */
export async function* readStream(link: Link, stream: string, first: number, last: number): AsyncGenerator<StoredMsg> {
  const from = (seq: number): Promise<StoredMsg | null> => firstMessageFrom(link, stream, seq);
  for (let next = Math.max(first, 1), width = 1; next <= last; ) {
    const count = Math.min(width, last - next + 1);
    const found = await Promise.all(Array.from({ length: count }, (_, i) => from(next + i)));
    let fresh = 0;
    for (const message of found) {
      if (!message || message.seq > last) return;
      if (message.seq < next) continue;
      next = message.seq + 1;
      fresh++;
      yield message;
    }
    // Where the sequence numbers have gaps, several requests return the same message, so fewer are made at once.
    width = Math.min(2 * fresh, MAX_PARALLEL_REQUESTS);
  }
}

export function lastMessage(
  link: Link,
  stream: string,
  subject: string,
  signal?: AbortSignal,
): Promise<StoredMsg | null> {
  return link.persist(
    ({ manager, names }) => manager.streams.getMessage(names.stream(stream), { last_by_subj: names.subject(subject) }),
    signal,
  );
}
