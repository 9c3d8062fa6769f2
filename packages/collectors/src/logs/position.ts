import { createHash } from 'node:crypto';
import { findLastLines, lastLinesAt, MIN_TELLING_BYTES, NEWLINE } from './last-lines.ts';
import type { LogFile } from './log-file.ts';

/** The most that is read of a live log in a cycle. The rest waits for the next cycle. */
const BYTES_PER_CYCLE = 2 ** 20;
/** If more than this is unread, reading skips ahead to near the end of the file. */
export const MAX_BACKLOG_BYTES = 16 * BYTES_PER_CYCLE;
const MARK_BYTES = 256;
/** A place is looked for this far beyond its old offset, in case text was put in before it. */
const MAX_INSERTED_BYTES = 64 * 1024;

/**
 * A place in one file. Inode numbers are reused, so `mark` identifies the file by content: it is a hash of the file's
 * first bytes and of those just before `offset`.
 */
export interface Place {
  /** With links resolved. */
  path: string;
  inode: number;
  offset: number;
  mark: string;
  /** The hashes of the last lines before `offset`, newest first, by which the place is found in a log that was trimmed. */
  lastLines?: number[];
  /** The length and hash of the last line or few. It serves where `lastLines` is absent, as in release 0.2.0. */
  tail?: [length: number, hash: string];
  /** As they were when the file was read. */
  uid?: number;
  mtime?: number;
  size?: number;
  /** How many bytes of the unfinished line at `offset` have been searched already. */
  searched?: number;
}

/** How far a log has been read. This is a stored format. */
export interface LogPosition {
  /** The place in the log itself. Absent while the log does not exist. */
  current?: Place;
  /** The place in the file that was last rotated away, which the logging program may still be writing to. */
  former?: Place;
  /** Only under the key of a wildcard: what it matched last time. */
  paths?: string[];
  /**
   * While the log does not exist: since when, and its last place, in case it comes back. `rotatedAt` is the time of the
   * newest rotated file that has been read. For a log that was never seen, `skippedTo` is the time of the newest rotated
   * file that was there already.
   */
  gone?: { since: number; place?: Place; rotatedAt?: number; skippedTo?: number };
}

export function isLogPosition(value: unknown): boolean {
  const isPlace = (place?: Place): boolean =>
    !place || (typeof place.path === 'string' && place.offset >= 0 && Array.isArray(place.lastLines ?? []));
  return value instanceof Object && isPlace((value as LogPosition).current) && isPlace((value as LogPosition).former);
}

/** Where a reading begins: at a place, or at a mere offset. */
export type Start = Partial<Place> & Pick<Place, 'offset'>;

export interface Reading {
  text: string;
  /** The beginning of the first line, if an earlier reading has searched it. */
  searched: string;
  /** Bytes that were passed over, because the file grows faster than it is read. */
  skipped: number;
  place: Place;
}

const hashOf = (...parts: Buffer[]): string =>
  createHash('sha256').update(Buffer.concat(parts)).digest('hex').slice(0, 16);

async function endsAt(file: LogFile, offset: number): Promise<[Buffer, Buffer]> {
  const length = Math.min(offset, MARK_BYTES);
  return [await file.read(0, length), await file.read(offset - length, length)];
}

function isUntouched(file: LogFile, place: Partial<Place>): boolean {
  return file.inode === place.inode && file.size === place.size && file.mtime === place.mtime;
}

/** Whether the file has the content that was read up to this place. At offset 0 there is none, so the inode must do. */
export async function fits(file: LogFile, place: Place): Promise<boolean> {
  if (place.offset === 0) return file.inode === place.inode;
  if (file.size < place.offset || hashOf(...(await endsAt(file, place.offset))) !== place.mark) return false;
  // A log of like lines can lose one and gain one, and still have the same bytes at both ends.
  if (!place.lastLines || isUntouched(file, place)) return true;
  return (await lastLinesAt(file, place.offset)).join() === place.lastLines.join();
}

/** Whether one file begins as the other does, as a copy of it would. */
export async function isCopyOf(copy: LogFile, original: LogFile): Promise<boolean> {
  return (
    copy.size > 0 &&
    original.size >= copy.size &&
    hashOf(...(await endsAt(copy, copy.size))) === hashOf(...(await endsAt(original, copy.size)))
  );
}

/** Where a place is now, in a log that was saved anew, has lost its first lines or has been edited. */
export async function findAgain(file: LogFile, place: Place): Promise<number | undefined> {
  if (place.offset === 0 || file.uid !== (place.uid ?? file.uid)) return undefined;
  if (await fits(file, place)) return place.offset;
  if (!place.lastLines) return findTail(file, place);
  const end = Math.min(file.size, place.offset + MAX_INSERTED_BYTES);
  const from = Math.max(0, end - MAX_BACKLOG_BYTES);
  return findLastLines(await file.read(from, end - from), from, place.lastLines, place.offset);
}

async function findTail(file: LogFile, { tail, offset }: Place): Promise<number | undefined> {
  if (!tail || tail[0] >= offset) return undefined;
  const [length, hash] = tail;
  const bytes = await file.read(0, Math.min(file.size, offset, MAX_BACKLOG_BYTES));
  for (let end = bytes.indexOf(NEWLINE, length - 1) + 1; end > 0; end = bytes.indexOf(NEWLINE, end) + 1) {
    const startsLine = end === length || bytes[end - length - 1] === NEWLINE;
    if (startsLine && hashOf(bytes.subarray(end - length, end)) === hash) return end;
  }
  return undefined;
}

/** A writer that does not append goes on at its old offset after a truncation, and leaves a hole of zero bytes. */
async function endOfHole(file: LogFile, from: number): Promise<number> {
  let low = from;
  let high = file.size;
  if ((await file.read(from, 1))[0] !== 0) return from;
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if ((await file.read(middle, 1))[0] === 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

async function placeAt(file: LogFile, offset: number, before: Partial<Place>): Promise<Place> {
  const known = offset === before.offset && isUntouched(file, before) ? before.lastLines : undefined;
  const lastLines = known ?? (await lastLinesAt(file, offset));
  const [head, last] = await endsAt(file, offset);
  const tail = last.subarray(last.lastIndexOf(NEWLINE, -MIN_TELLING_BYTES - 1) + 1);
  const { path, inode, uid, mtime, size } = file;
  const isUsable = tail.length >= MIN_TELLING_BYTES && tail.length < last.length;
  return {
    path,
    inode,
    offset,
    mark: hashOf(head, last),
    lastLines: lastLines.length > 0 ? lastLines : undefined,
    tail: isUsable ? [tail.length, hashOf(tail)] : undefined,
    uid,
    mtime,
    size,
  };
}

/**
 * Reads on from a place. The place moves only past whole lines, since the writer may be in the middle of one. A last
 * line with no newline is searched once the file has rested for a cycle, or has been rotated.
 */
export async function readFrom(file: LogFile, before: Start, isRotated: boolean): Promise<Reading> {
  const start = before.offset === 0 && file.size > 0 ? await endOfHole(file, 0) : before.offset;
  const from = file.size - start > MAX_BACKLOG_BYTES ? file.size - BYTES_PER_CYCLE : start;
  const limit = isRotated ? MAX_BACKLOG_BYTES : BYTES_PER_CYCLE;
  const bytes = await file.read(from, Math.max(0, Math.min(limit, file.size - from)));
  const whole = bytes.lastIndexOf(NEWLINE) + 1 || (bytes.length === limit ? limit : 0);
  const searched = from === before.offset ? (before.searched ?? 0) : 0;
  const isAtRest = from + bytes.length === file.size && (isRotated || file.size === before.size);
  const end = isAtRest && (whole > 0 || bytes.length > searched) ? bytes.length : whole;
  const place = {
    ...(await placeAt(file, from + whole, before)),
    searched: (end > 0 ? end - whole : searched) || undefined,
  };
  const text = bytes.toString('utf8', from > start ? bytes.indexOf(NEWLINE) + 1 : 0, end).replaceAll('\0', '');
  return { place, text, searched: bytes.toString('utf8', 0, searched), skipped: from - start };
}
