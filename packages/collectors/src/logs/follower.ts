import { realpath } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Clock } from '@sysranger/runtime';
import { COMPRESSED, type LogFile, withLogFile } from './log-file.ts';
import {
  findAgain,
  fits,
  isCopyOf,
  type LogPosition,
  type Place,
  type Reading,
  readFrom,
  type Start,
} from './position.ts';
import { BACKUP, compareNames, originalsOf } from './rotated.ts';
import { type Sibling, Siblings } from './siblings.ts';

/** Some compressors keep a file's time only to the second. */
const TIME_SLACK_MS = 1000;
/** How often a directory is listed again for one log, if its old file was moved on while we looked for it. */
const MAX_RELISTINGS = 2;

/** One watched log. Several links to one file make one log. */
export interface Log {
  path: string;
  /** Those of the file that was at the path when the snapshot began, if any. */
  inode?: number;
  mtime?: number;
  /** Undefined if it is seen for the first time. */
  before?: LogPosition;
  /** It has appeared under a wildcard that was already watched, so all that it holds is new. */
  isNew: boolean;
  /** The rest is filled in by `follow`. */
  after: LogPosition;
  /** The time of the newest rotated file that was read. */
  rotatedAt?: number;
  /** If it is missing when first looked for: the time of its newest rotated file, or 0. */
  skippedTo?: number;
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
  /** The place to go on from, for each log that was saved anew or trimmed. */
  private readonly resumed = new Map<Log, Place>();
  private readonly siblings = new Siblings();

  constructor(
    private readonly onReading: OnReading,
    private readonly clock: Clock,
  ) {}

  /** Reads one family of logs. */
  async follow(logs: Log[]): Promise<void> {
    const moved = new Set<Log>();
    await this.each(logs, async (log) => (await this.readInPlace(log)) || moved.add(log));
    await this.each(logs, (log) => this.readRotated(log, moved.has(log)));
    const paths = new Set(logs.map(({ path }) => path));
    await this.each([...moved], (log) => this.readReplacement(log, paths));
    // A file that is now followed under a name of its own is no longer the former file of another log.
    const inodes = new Set(Array.from(moved, ({ after }) => after.current?.inode));
    for (const { after } of logs) if (inodes.has(after.former?.inode)) after.former = undefined;
  }

  private async each(logs: Log[], step: (log: Log) => Promise<unknown>): Promise<void> {
    for (const log of logs.filter(({ error }) => !error)) await step(log).catch((error) => (log.error = error));
  }

  private async read(log: Log, file: LogFile, from: Start, isRotated: boolean): Promise<Place> {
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
    if (!log.before && log.inode === undefined) {
      const rotations = (await this.siblings.of(log.path)).filter(({ isRotation }) => isRotation);
      log.skippedTo = rotations.at(-1)?.mtime ?? 0;
    }
    // A log that was empty may have been written to and rotated, and look just the same.
    const mayHaveRotated = hasMoved
      ? log.before !== undefined
      : current?.offset === 0 && log.after.current?.mtime !== current.mtime;
    const path = (current ?? gone?.place)?.path ?? log.path;
    // An empty log has no content whose absence would show that the listing of its directory is too old.
    if (mayHaveRotated && !hasMoved) await this.siblings.forgetChanged(path);
    let siblings = mayHaveRotated ? await this.siblings.of(path) : [];
    if (former) log.after.former = await this.readOn(log, former, this.possiblePaths(former, siblings));
    if (!mayHaveRotated) return;

    let found: Place | undefined;
    if (hasMoved && current) {
      found = await this.readOn(log, current, this.possiblePaths(current, siblings));
      // The directory was listed for an earlier log, and logrotate may still be at work in it.
      for (let tries = 0; !found && tries < MAX_RELISTINGS && (await this.siblings.forgetChanged(path)); tries++) {
        siblings = await this.siblings.of(path);
        found = await this.readOn(log, current, this.possiblePaths(current, siblings));
      }
      if (!found || BACKUP.test(found.path)) await this.resume(log, found ?? current);
      if (!found && !this.resumed.has(log))
        found = await this.readOn(log, current, this.lastResorts(current, siblings));
    }
    const rotations = siblings.filter(({ isRotation }) => isRotation);
    const since =
      found?.mtime ?? current?.mtime ?? gone?.rotatedAt ?? gone?.place?.mtime ?? gone?.skippedTo ?? gone?.since;
    const last = (await this.readInBetween(log, rotations, since ?? Infinity)) ?? found;
    log.rotatedAt = last?.mtime;
    if (last) log.after.former = last;
    if (log.after.former && COMPRESSED.test(log.after.former.path)) log.after.former = undefined;
    if (!hasMoved || !current || found || this.resumed.has(log)) return;
    const wasEmpty =
      current.offset === 0 && rotations.some(({ mtime }) => mtime >= (since ?? Infinity) - TIME_SLACK_MS);
    log.mayHaveLost ||= !wasEmpty;
  }

  /** If a log was rotated more than once, reads the files that it was in between. Returns the place in the last. */
  private async readInBetween(log: Log, rotations: Sibling[], since: number): Promise<Place | undefined> {
    // A file that is later than both the log and the clock is an old one, from before the clock was set back.
    const until = Math.max(log.mtime ?? 0, this.clock.now()) + TIME_SLACK_MS;
    let last: Place | undefined;
    for (const { path } of rotations.filter(({ id, mtime }) => mtime > since && mtime <= until && !this.done.has(id)))
      last = (await this.readUnseen(log, path)) ?? last;
    return last;
  }

  /**
   * The paths at which a place may be now. The same inode is the likeliest. Unpacking is slow, so files that are too old
   * to hold the place are left out, and other logs' files come last.
   */
  private possiblePaths({ path: own, inode, mtime = Infinity, offset }: Place, siblings: Sibling[]): string[] {
    const isLikely = (one: Sibling): boolean =>
      !COMPRESSED.test(one.path) || (offset > 0 && one.mtime >= mtime - TIME_SLACK_MS);
    const rank = (one: Sibling): number => {
      if (COMPRESSED.test(one.path)) return one.isRelated ? 2 : 3;
      return one.inode === inode ? 0 : 1;
    };
    const isPossible = (one: Sibling): boolean =>
      isLikely(one) &&
      (one.inode === inode ||
        (!this.done.has(one.id) && (one.isRotation || one.path.startsWith(own) || COMPRESSED.test(one.path))));
    const likeliestFirst = siblings.filter(isPossible).sort((a, b) => rank(a) - rank(b));
    return [own, ...likeliestFirst.map(({ path }) => path)];
  }

  /** If the clock was set back, the newest compressed file seems too old. By its name it is the first or the last. */
  private lastResorts({ offset }: Place, siblings: Sibling[]): string[] {
    const paths = siblings
      .filter(({ path, isRotation }) => offset > 0 && isRotation && COMPRESSED.test(path))
      .map(({ path }) => path)
      .sort(compareNames);
    return paths.filter((_, index) => index === 0 || index === paths.length - 1);
  }

  /** Finds the file that now holds a place, and reads on there. */
  private async readOn(log: Log, place: Place, paths: string[]): Promise<Place | undefined> {
    const own = await realpath(log.path).catch(() => log.path);
    const current = log.before?.current;
    for (const path of paths.filter((one) => one !== own)) {
      const found = await withLogFile(path, true, async (file) => {
        if (!(await fits(file, place))) return undefined;
        // An editor's new backup begins as its last one did, but has been read further.
        if (current && place !== current && BACKUP.test(path) && current.offset > 0 && (await fits(file, current)))
          return undefined;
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
  private async resume(log: Log, place: Place): Promise<void> {
    const offset = await withLogFile(log.path, false, (file) => findAgain(file, place));
    if (offset !== undefined) this.resumed.set(log, place);
  }

  /** `family` has the paths of the logs that are read with this one. */
  private async readReplacement(log: Log, family: ReadonlySet<string>): Promise<void> {
    await withLogFile(log.path, false, async (file) => {
      const place =
        this.done.get(file.id) ?? (await this.read(log, file, await this.startOf(log, file, family), false));
      log.after.current = { ...place, path: await realpath(log.path) };
    });
  }

  private async startOf(log: Log, file: LogFile, family: ReadonlySet<string>): Promise<Start> {
    // The place is found again in the file that is open, since the log may have been trimmed once more.
    const resumed = this.resumed.get(log);
    const offset = resumed && (await findAgain(file, resumed));
    if (offset !== undefined) return { offset, searched: resumed?.searched };
    const left = log.before?.gone?.place;
    if (left?.inode === file.inode && (await fits(file, left))) return left;
    if (!log.before && !log.isNew) return { offset: file.size };
    const originals = originalsOf(log.path).map((name) => join(dirname(log.path), name));
    for (const path of originals.filter((one) => family.has(one)))
      if (await withLogFile(path, false, (original) => isCopyOf(file, original))) return { offset: file.size };
    return { offset: 0 };
  }
}
