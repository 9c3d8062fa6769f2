import { gunzipSync, gzipSync } from 'node:zlib';
import { nuid } from '@nats-io/transport-node';
import type { Link } from './link.ts';
import { boundsOf, readStream } from './read-stream.ts';
import { STREAMS } from './streams.ts';

// The fleet's history logs, each kept in a stream. Every message holds one or more whole lines, gzipped.

/** A message is sent once its text is this long. The unit is UTF-16 code units, of up to three bytes each. */
const CHARS_PER_MESSAGE = 256 * 1024;

export type ArchiveName = 'history' | 'repeats';

/** Stores the lines in one message, or in several if they do not fit. */
async function storeLines(link: Link, name: ArchiveName, lines: string[]): Promise<void> {
  const body = gzipSync(`${lines.join('\n')}\n`, { level: 1 });
  if (body.length <= link.partBytes || lines.length === 1)
    return void (await link.store(`ranger.${name}`, body, { msgID: nuid.next() }));
  await storeLines(link, name, lines.slice(0, lines.length >> 1));
  await storeLines(link, name, lines.slice(lines.length >> 1));
}

export async function appendToArchive(link: Link, name: ArchiveName, lines: readonly string[]): Promise<void> {
  let first = 0;
  let length = 0;
  for (const [i, line] of lines.entries()) {
    length += line.length + 1;
    if (i < lines.length - 1 && length < CHARS_PER_MESSAGE) continue;
    await storeLines(link, name, lines.slice(first, i + 1));
    first = i + 1;
    length = 0;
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
