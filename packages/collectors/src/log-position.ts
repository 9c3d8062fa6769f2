import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, lstat, open, readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

/** The most that is read of one file in a cycle. The rest waits for the next cycle. */
const BYTES_PER_CYCLE = 2 ** 20;
/** If more than this is unread, reading skips ahead to near the end of the file. */
const MAX_BACKLOG_BYTES = 16 * BYTES_PER_CYCLE;
const MARK_BYTES = 256;
const MAX_SIBLINGS = 200;
export const COMPRESSED = /\.(gz|xz|bz2|zst)$/;

/**
 * A place in one file. Inode numbers are reused, so `mark` identifies the file by content: it is a hash of the file's
 * first bytes and of those just before `offset`.
 */
export interface Place {
  path: string;
  inode: number;
  offset: number;
  mark: string;
}

/** How far a log has been read. This is a stored format. */
export interface LogPosition {
  /** The place in the log itself. Absent while the log does not exist. */
  current?: Place;
  /** The place in the file that was last rotated away, which the logging program may still be writing to. */
  former?: Place;
}

export function isLogPosition(value: unknown): boolean {
  const isPlace = (place?: Place): boolean => !place || (typeof place.path === 'string' && place.offset >= 0);
  return value instanceof Object && isPlace((value as LogPosition).current) && isPlace((value as LogPosition).former);
}

export interface Reading {
  text: string;
  /** Bytes that were passed over, because the file grows faster than it is read. */
  skipped: number;
}

async function bytesAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}

async function markAt(file: FileHandle, offset: number): Promise<string> {
  const length = Math.min(offset, MARK_BYTES);
  const ends = await Promise.all([bytesAt(file, 0, length), bytesAt(file, offset - length, length)]);
  return createHash('sha256').update(Buffer.concat(ends)).digest('hex').slice(0, 16);
}

interface OpenFile {
  file: FileHandle;
  path: string;
  inode: number;
  size: number;
}

/** Undefined if there is no regular file there. */
async function withFile<T>(
  path: string,
  use: (opened: OpenFile) => Promise<T>,
  flags: number = 0,
): Promise<T | undefined> {
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY | flags).catch(
    (error) => (['ENOENT', 'ENOTDIR'].includes(error.code) ? undefined : Promise.reject(error)),
  );
  try {
    const stats = await file?.stat();
    return file && stats?.isFile() ? await use({ file, path, inode: stats.ino, size: stats.size }) : undefined;
  } finally {
    await file?.close();
  }
}

async function isFileOf({ file, inode, size }: OpenFile, place: Place): Promise<boolean> {
  // At offset 0 there is no content to compare, so only the inode can identify the file.
  return place.offset === 0
    ? inode === place.inode
    : size >= place.offset && (await markAt(file, place.offset)) === place.mark;
}

/** Reads on from `offset`. It takes whole lines only, since the writer may be in the middle of one. */
async function readFrom({ file, path, inode, size }: OpenFile, offset: number): Promise<Reading & { place: Place }> {
  const from = size - offset > MAX_BACKLOG_BYTES ? size - BYTES_PER_CYCLE : offset;
  const bytes = await bytesAt(file, from, Math.min(BYTES_PER_CYCLE, size - from));
  const length = bytes.lastIndexOf(10) + 1 || (bytes.length === BYTES_PER_CYCLE ? bytes.length : 0);
  const place = { path, inode, offset: from + length, mark: await markAt(file, from + length) };
  return {
    place,
    text: bytes.toString('utf8', from > offset ? bytes.indexOf(10) + 1 : 0, length),
    skipped: from - offset,
  };
}

/**
 * Finds the rotated file that `place` now belongs to, which is the renamed log or a copy of it, and reads on there.
 * With `search`, it tries similar names in the log's directory as well as `place.path`.
 */
async function readRotated(
  log: string,
  place: Place,
  search: boolean,
): Promise<(Reading & { place: Place }) | undefined> {
  const stem = basename(log).replace(/(?<=.)\.[^.]*$/, '');
  const names = search ? await readdir(dirname(log)).catch(() => []) : [];
  const siblings = names.filter((name) => name.startsWith(stem) && !COMPRESSED.test(name)).sort();
  // The newest file sorts last if names have dates, and first if they have numbers, so both ends are tried.
  const likely = [...siblings.slice(0, MAX_SIBLINGS / 2), ...siblings.slice(-MAX_SIBLINGS / 2)];
  for (const path of new Set([place.path, ...likely.map((name) => join(dirname(log), name))])) {
    if (path === log || !(await lstat(path).catch(() => undefined))?.isFile()) continue;
    const read = async (opened: OpenFile) =>
      (await isFileOf(opened, place)) ? readFrom(opened, place.offset) : undefined;
    const found = await withFile(path, read, constants.O_NOFOLLOW).catch(() => undefined);
    if (found) return found;
  }
  return undefined;
}

/**
 * The lines that a log has gained since `position`, across rotation by renaming or by copying. Without a position, it
 * starts at the end. `neighbours` gives the places in the other watched logs of its directory: a wildcard can match
 * both `app.log` and `app.log.1`, and lines must not be read again under the second name.
 */
export async function readNewLines(
  log: string,
  position: LogPosition | undefined,
  neighbours: () => Promise<Place[]>,
): Promise<Reading & { tail: LogPosition }> {
  let rotated = position?.current;
  const fresh = await withFile(log, async (opened) => {
    if (!position) return readFrom(opened, opened.size);
    const isSame = rotated?.inode === opened.inode && (await isFileOf(opened, rotated));
    // An editor saves to a new inode that starts with the old content. That is not a rotation, so the offset holds.
    const isRewritten =
      !isSame &&
      rotated &&
      rotated.offset > 0 &&
      (await isFileOf(opened, rotated)) &&
      !(await readRotated(log, rotated, true));
    const offset = isSame || isRewritten ? rotated?.offset : undefined;
    if (offset !== undefined) rotated = undefined;
    for (const place of offset === undefined ? await neighbours() : [])
      if (await isFileOf(opened, place)) return readFrom(opened, opened.size);
    return readFrom(opened, offset ?? 0);
  });
  const older = position?.former && (await readRotated(log, position.former, rotated !== undefined));
  const old = rotated && (await readRotated(log, rotated, true));
  const parts = [older, old, fresh].filter((part) => part !== undefined);
  return {
    text: parts.map(({ text }) => text).join('\n'),
    skipped: parts.reduce((sum, { skipped }) => sum + skipped, 0),
    tail: { current: fresh?.place, former: (rotated ? old : older)?.place },
  };
}
