import { gunzipSync, gzipSync } from 'node:zlib';
import { nuid } from '@nats-io/transport-node';
import type { Link } from './link.ts';
import { boundsOf, readStream } from './read-stream.ts';
import { STREAMS } from './streams.ts';

// The fleet's history logs, each kept in a stream. Every message holds one or more whole lines, gzipped.

/** A message is sent once its text is this long. The unit is UTF-16 code units, of up to three bytes each. */
const CHARS_PER_MESSAGE = 256 * 1024;

export type ArchiveName = 'history' | 'repeats';

export async function appendToArchive(link: Link, name: ArchiveName, lines: readonly string[]): Promise<void> {
  let text = '';
  for (const [i, line] of lines.entries()) {
    text += `${line}\n`;
    if (i < lines.length - 1 && text.length < CHARS_PER_MESSAGE) continue;
    const [body, msgID] = [gzipSync(text, { level: 1 }), nuid.next()];
    await link.persist(({ jetstream }) => jetstream.publish(`ranger.${name}`, body, { msgID }));
    text = '';
  }
}

/**
 * A reader's position: `readArchive` starts at the sequence number `next`, and advances it. If more than `most`
 * messages are unread, it skips the older ones.
 */
export interface ArchivePlace {
  next: number;
  most: number;
}

/** Yields the archive's lines, oldest first. A damaged message yields one empty line. */
export async function* readArchive(
  link: Link,
  name: ArchiveName,
  place: ArchivePlace = { next: 0, most: Infinity },
): AsyncGenerator<string> {
  const { first, last } = await boundsOf(link, STREAMS[name]);
  const from = Math.max(first, place.next, last - place.most + 1);
  for await (const { data, seq } of readStream(link, STREAMS[name], from, last)) {
    place.next = seq + 1;
    let text = '\n';
    try {
      text = gunzipSync(data).toString();
    } catch {
      // The caller gets an empty line, and counts it among the lines that it cannot parse.
    }
    yield* text.split('\n').slice(0, -1);
  }
}
