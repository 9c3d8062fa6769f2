import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, lstat, open, readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

/** The most that is read of one file in a cycle. The rest waits for the next, up to a point. */
const BYTES_A_CYCLE = 2 ** 20;
const MOST_BEHIND_BYTES = 16 * BYTES_A_CYCLE;
const MARK_BYTES = 256;
const MAX_SIBLINGS = 200;
export const COMPRESSED = /\.(gz|xz|bz2|zst)$/;

/** A place in one file. Inode numbers are reused, so `mark` vouches for the content before it. */
export interface Place {
  path: string;
  inode: number;
  offset: number;
  mark: string;
}

/** How far a log has been read. This is a stored format. */
export interface LogPosition {
  /** Missing while the file is. */
  current?: Place;
  /** The file before the last rotation, which its writer may not have let go of yet. */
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

interface Opened {
  file: FileHandle;
  path: string;
  inode: number;
  size: number;
}

/** Undefined if there is no regular file there. */
async function withFile<T>(
  path: string,
  use: (opened: Opened) => Promise<T>,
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

async function continues({ file, inode, size }: Opened, place: Place): Promise<boolean> {
  // At its start a file has no content to be known by.
  return place.offset === 0
    ? inode === place.inode
    : size >= place.offset && (await markAt(file, place.offset)) === place.mark;
}

/** Whole lines only: the writer may be in the middle of one. */
async function readOn({ file, path, inode, size }: Opened, offset: number): Promise<Reading & { place: Place }> {
  const from = size - offset > MOST_BEHIND_BYTES ? size - BYTES_A_CYCLE : offset;
  const bytes = await bytesAt(file, from, Math.min(BYTES_A_CYCLE, size - from));
  const length = bytes.lastIndexOf(10) + 1 || (bytes.length === BYTES_A_CYCLE ? bytes.length : 0);
  const place = { path, inode, offset: from + length, mark: await markAt(file, from + length) };
  return {
    place,
    text: bytes.toString('utf8', from > offset ? bytes.indexOf(10) + 1 : 0, length),
    skipped: from - offset,
  };
}

/** Goes on in the file that has this place now: the log itself under a new name, or the copy that was made of it. */
async function readRotated(
  log: string,
  place: Place,
  search: boolean,
): Promise<(Reading & { place: Place }) | undefined> {
  const stem = basename(log).replace(/(?<=.)\.[^.]*$/, '');
  const names = search ? await readdir(dirname(log)).catch(() => []) : [];
  const siblings = names.filter((name) => name.startsWith(stem) && !COMPRESSED.test(name)).sort();
  // Of dated names the newest sort last, and of numbered ones first.
  const likely = [...siblings.slice(0, MAX_SIBLINGS / 2), ...siblings.slice(-MAX_SIBLINGS / 2)];
  for (const path of new Set([place.path, ...likely.map((name) => join(dirname(log), name))])) {
    if (path === log || !(await lstat(path).catch(() => undefined))?.isFile()) continue;
    const read = async (opened: Opened) =>
      (await continues(opened, place)) ? readOn(opened, place.offset) : undefined;
    const found = await withFile(path, read, constants.O_NOFOLLOW).catch(() => undefined);
    if (found) return found;
  }
  return undefined;
}

/**
 * The lines that a log has gained, across rotation by renaming or by copying. Without a tail, it starts at the end.
 * `neighbours` gives the places in the logs beside it: a wildcard can name both a log and what that is rotated to.
 */
export async function readNewLines(
  log: string,
  tail: LogPosition | undefined,
  neighbours: () => Promise<Place[]>,
): Promise<Reading & { tail: LogPosition }> {
  let rotated = tail?.current;
  const fresh = await withFile(log, async (opened) => {
    if (!tail) return readOn(opened, opened.size);
    const isSame = rotated?.inode === opened.inode && (await continues(opened, rotated));
    // An editor saves a file anew, with the old content first.
    const isRewritten =
      !isSame &&
      rotated &&
      rotated.offset > 0 &&
      (await continues(opened, rotated)) &&
      !(await readRotated(log, rotated, true));
    const offset = isSame || isRewritten ? rotated?.offset : undefined;
    if (offset !== undefined) rotated = undefined;
    for (const place of offset === undefined ? await neighbours() : [])
      if (await continues(opened, place)) return readOn(opened, opened.size);
    return readOn(opened, offset ?? 0);
  });
  const older = tail?.former && (await readRotated(log, tail.former, rotated !== undefined));
  const old = rotated && (await readRotated(log, rotated, true));
  const parts = [older, old, fresh].filter((part) => part !== undefined);
  return {
    text: parts.map(({ text }) => text).join('\n'),
    skipped: parts.reduce((sum, { skipped }) => sum + skipped, 0),
    tail: { current: fresh?.place, former: (rotated ? old : older)?.place },
  };
}
