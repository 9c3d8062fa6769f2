import { realpath } from 'node:fs/promises';
import { dirname } from 'node:path';
import { COMPRESSED, type LogFile, withLogFile } from './log-file.ts';
import { findInTrimmed, fits, isCopyOf, type LogPosition, type Place, type Reading, readFrom } from './position.ts';
import { isRotationOf, type Sibling, siblingsOf } from './rotated.ts';

/** Some compressors keep a file's time only to the second. */
const TIME_SLACK_MS = 1000;

/** One watched log. Several links to one file make one log. */
export interface Log {
  path: string;
  /** Undefined if it is seen for the first time. */
  before?: LogPosition;
  /** It has appeared under a wildcard that was already watched, so all that it holds is new. */
  isNew: boolean;
  /** The rest is filled in by `follow`. */
  after: LogPosition;
  /** The time of the newest rotated file that was read. */
  rotatedAt?: number;
  /** Lines that it had and that can no longer be found may not have been read. */
  mayHaveLost?: boolean;
  error?: unknown;
}

export type OnReading = (log: Log, reading: Reading, file: LogFile, isRotated: boolean) => void;

/**
 * Reads what the logs have gained since the last snapshot, across renaming, copying, compression and trimming. It reads
 * each file once, under the name that the file had before: a wildcard can match both `app.log` and `app.log.1`.
 */
export class Follower {
  /** By file id: the place after this snapshot's reading. */
  private readonly done = new Map<string, Place>();
  /** By file id: where a log that was saved anew or trimmed goes on. */
  private readonly resumed = new Map<string, Place>();

  constructor(
    private readonly logs: Log[],
    private readonly onReading: OnReading,
    private readonly hasTime: () => boolean,
  ) {}

  async follow(): Promise<void> {
    const moved = new Set<Log>();
    await this.each(this.logs, async (log) => (await this.readInPlace(log)) || moved.add(log));
    await this.each(this.logs, (log) => this.readRotated(log, moved.has(log)));
    await this.each([...moved], (log) => this.readReplacement(log));
  }

  private async each(logs: Log[], step: (log: Log) => Promise<unknown>): Promise<void> {
    for (const log of logs.filter(({ error }) => !error)) {
      if (this.hasTime()) await step(log).catch((error) => (log.error = error));
      else log.error = new Error('there was no time left');
    }
  }

  private async read(
    log: Log,
    file: LogFile,
    from: Parameters<typeof readFrom>[1],
    isRotated: boolean,
  ): Promise<Place> {
    const reading = await readFrom(file, from, isRotated);
    this.onReading(log, reading, file, isRotated);
    this.done.set(file.id, reading.place);
    return reading.place;
  }

  /** The usual case: the log is still the same file. */
  private async readInPlace(log: Log): Promise<boolean | undefined> {
    const place = log.before?.current;
    if (!place) return false;
    return withLogFile(log.path, false, async (file) => {
      if (file.inode !== place.inode || !(await fits(file, place))) return false;
      log.after.current = { ...(await this.read(log, file, place, false)), path: place.path };
      return true;
    });
  }

  private async readRotated(log: Log, hasMoved: boolean): Promise<void> {
    const { current, former, gone } = log.before ?? {};
    // A log that was empty may have been written to and rotated, and look just the same.
    const mayHaveRotated = hasMoved
      ? log.before !== undefined
      : current?.offset === 0 && log.after.current?.mtime !== current.mtime;
    const siblings = mayHaveRotated ? await siblingsOf((current ?? gone?.place)?.path ?? log.path) : [];
    const paths = (place: Place): string[] => [place.path, ...this.candidates(place, siblings)];
    if (former) log.after.former = await this.readOn(log, former, paths(former));
    if (!mayHaveRotated) return;

    const found = hasMoved && current ? await this.readOn(log, current, paths(current)) : undefined;
    const rotations = siblings.filter(({ isRotation }) => isRotation);
    // If it was rotated more than once, these are the files that it was in between.
    const since = found?.mtime ?? current?.mtime ?? gone?.rotatedAt ?? gone?.since ?? Infinity;
    let last = found;
    for (const { path } of rotations.filter(({ id, mtime }) => mtime > since && !this.done.has(id)))
      last = (await this.readUnseen(log, path)) ?? last;
    log.rotatedAt = last?.mtime;
    if (last) log.after.former = last;
    if (log.after.former && COMPRESSED.test(log.after.former.path)) log.after.former = undefined;
    if (!hasMoved || !current || found || (await this.resume(log, current))) return;
    const wasEmpty = current.offset === 0 && rotations.some(({ mtime }) => mtime >= since - TIME_SLACK_MS);
    log.mayHaveLost ||= !wasEmpty;
  }

  /** The same inode is the likeliest. Unpacking is slow, so files that are too old to hold the place are left out. */
  private candidates({ path: own, inode, mtime = Infinity, offset }: Place, siblings: Sibling[]): string[] {
    const isLikely = (one: Sibling): boolean =>
      !COMPRESSED.test(one.path) || (offset > 0 && one.mtime >= mtime - TIME_SLACK_MS);
    const rank = (one: Sibling): number => (COMPRESSED.test(one.path) ? 2 : one.inode === inode ? 0 : 1);
    const isPossible = (one: Sibling): boolean =>
      isLikely(one) &&
      (one.inode === inode ||
        (!this.done.has(one.id) && (one.isRotation || one.path.startsWith(own) || COMPRESSED.test(one.path))));
    return siblings
      .filter(isPossible)
      .sort((a, b) => rank(a) - rank(b))
      .map(({ path }) => path);
  }

  /** Finds the file that now holds a place, and reads on there. */
  private async readOn(log: Log, place: Place, paths: string[]): Promise<Place | undefined> {
    const own = await realpath(log.path).catch(() => log.path);
    for (const path of paths.filter((one) => one !== own)) {
      const found = await withLogFile(path, true, async (file) => {
        if (!(await fits(file, place))) return undefined;
        return this.done.get(file.id) ?? this.read(log, file, place, true);
      }).catch(() => undefined);
      if (found) return { ...found, path };
    }
    return undefined;
  }

  private async readUnseen(log: Log, path: string): Promise<Place | undefined> {
    const { current, former, gone } = log.before ?? {};
    const read = async (file: LogFile): Promise<Place | undefined> => {
      for (const place of [current, former, gone?.place])
        if (place?.offset && (await fits(file, place))) return undefined;
      // logrotate's `copy` leaves the log as it is, so the copy's lines are read there.
      const isCopy = await withLogFile(log.path, false, (own) => isCopyOf(file, own));
      return isCopy ? undefined : this.read(log, file, { offset: 0 }, true);
    };
    return withLogFile(path, true, read).catch(() => {
      log.mayHaveLost = true;
      return undefined;
    });
  }

  /** An editor saves the old content to a new inode, and a trim takes away the first lines. Neither is a rotation. */
  private async resume(log: Log, place: Place): Promise<boolean | undefined> {
    return withLogFile(log.path, false, async (file) => {
      if (place.offset === 0 || file.uid !== (place.uid ?? file.uid)) return false;
      const offset = (await fits(file, place)) ? place.offset : await findInTrimmed(file, place);
      if (offset !== undefined) this.resumed.set(file.id, { ...place, offset });
      return offset !== undefined;
    });
  }

  private async readReplacement(log: Log): Promise<void> {
    await withLogFile(log.path, false, async (file) => {
      const known = this.done.get(file.id);
      // From now on the file is followed under this name, and no longer as the former file of another log.
      for (const { after } of known ? this.logs : []) if (after.former?.inode === file.inode) after.former = undefined;
      const place = known ?? (await this.read(log, file, await this.startOf(log, file), false));
      log.after.current = { ...place, path: await realpath(log.path) };
    });
  }

  private async startOf(log: Log, file: LogFile): Promise<Parameters<typeof readFrom>[1]> {
    const left = log.before?.gone?.place;
    const resumed =
      this.resumed.get(file.id) ?? (left?.inode === file.inode && (await fits(file, left)) ? left : undefined);
    if (resumed || (!log.before && !log.isNew)) return resumed ?? { offset: file.size };
    for (const { path } of this.logs.filter(
      (other) => dirname(other.path) === dirname(log.path) && isRotationOf(other.path, log.path),
    ))
      if (await withLogFile(path, false, (original) => isCopyOf(file, original))) return { offset: file.size };
    return { offset: 0 };
  }
}
