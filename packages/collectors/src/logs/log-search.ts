import { basename } from 'node:path';
import { lineMatcher, type Matcher, searchKey, units } from '@sysranger/grammar';
import { describeFileError } from '@sysranger/host';
import { mostVaried } from '@sysranger/protocol';
import { addTo, type Clock, overwrite, type Store } from '@sysranger/runtime';
import type { Backlog } from '../backlog.ts';
import type { Request } from '../collector.ts';
import { wantedBy } from '../names.ts';
import { familiesOf } from './families.ts';
import { Follower, type Log } from './follower.ts';
import { COMPRESSED, type LogFile } from './log-file.ts';
import type { LogPosition, Reading } from './position.ts';
import { originalsOf } from './rotated.ts';

/** For each `match`, a snapshot has this many lines, or up to the second figure if they are all of different kinds. */
const USUAL_LINES = 10;
const MAX_LINES = 50;
const MAX_LINE_LENGTH = 2000;
/** The position of a log that is no longer watched, or has gone, is kept this long. */
const KEEP_MS = 24 * 3600_000;
/** Deleting a log may have lost lines, if it had been written to this recently when it was last seen. */
const ACTIVE_MS = 10 * 60_000;

interface Search {
  covers: Matcher;
  matches: Matcher;
  key: string;
}

/** A path to search, as the file collector has found it. */
export interface LogPath {
  path: string;
  /** The same for links to one file. Undefined if it does not exist. */
  id?: string;
  inode?: number;
  mtime?: number;
  isLink: boolean;
  /** A rule names it without a wildcard. */
  isLiteral: boolean;
}

export interface FoundLines {
  lines: string;
  sought: string | null;
  /** The owner of what was read, where that is known. It is null if the lines are from files of different owners. */
  uid?: number | null;
  gid?: number | null;
}

/** What one log has gained. A rotated file's lines are older than the log's own, whichever is read first. */
interface Matches {
  parts: { isRotated: boolean; bySearch: Map<Search, { lines: string[]; count: number }> }[];
  owners: Pick<LogFile, 'uid' | 'gid'>[];
}

const wildcardKey = (pattern: string): string => `wildcard ${pattern}`;

/** Finds the log lines for `match` in one snapshot. Only lines that match are kept: a log can be huge or private. */
export class LogSearch {
  private readonly searches: Search[];
  private readonly matches = new Map<Log, Matches>();
  private readonly newPaths = new Set<string>();
  /** The paths that there was no time for. */
  readonly leftOver = new Set<string>();

  /** `lastLookedAt` is the time of the last snapshot, or the present time if there was none. */
  constructor(
    private readonly positions: Store<LogPosition>,
    private readonly request: Request,
    private readonly clock: Clock,
    private readonly lastLookedAt: number,
  ) {
    this.searches = request.needs.searches.map(({ names, patterns }) => ({
      covers: wantedBy(names, 'glob'),
      matches: lineMatcher(patterns),
      key: searchKey(patterns),
    }));
  }

  covers(path: string): boolean {
    return this.searches.some(({ covers }) => covers(path));
  }

  /** Takes what a wildcard matches now. Returns the logs that it no longer matches, which may have been rotated away. */
  async noteWildcard(pattern: string, matched: string[]): Promise<string[]> {
    if (this.searches.length === 0) return [];
    const paths = matched.filter((path) => this.covers(path));
    const before = (await this.positions.get(wildcardKey(pattern)))?.value.paths;
    for (const path of before ? paths : []) this.newPaths.add(path);
    const present = new Set(paths);
    const vanished: string[] = [];
    for (const path of before?.filter((one) => !present.has(one)) ?? []) {
      // A log that was rotated away may be written and rotated again between two snapshots, so it is still looked for.
      const { current, gone } = (await this.positions.get(path))?.value ?? {};
      if (current || (gone?.rotatedAt && this.clock.now() - gone.rotatedAt < KEEP_MS)) vanished.push(path);
    }
    const after = { paths: [...paths, ...vanished] };
    if (before) this.store(wildcardKey(pattern), { paths: before }, after);
    else this.request.afterDelivery(() => this.storeFirstMatches(pattern, after.paths));
    return vanished;
  }

  /** The new matching lines of each path, and in `sought` the searches that were made. One that cannot be read is left out. */
  async search(paths: LogPath[], backlog: Backlog, hasTime: () => boolean): Promise<Map<string, FoundLines>> {
    const found = new Map<string, FoundLines>();
    const groups = new Map<string, LogPath[]>();
    for (const one of paths.toSorted((a, b) => Number(a.isLink) - Number(b.isLink))) {
      if (COMPRESSED.test(one.path)) found.set(one.path, { lines: '', sought: null });
      else addTo(groups, one.id ?? one.path, one);
    }
    const logs = new Map<Log, LogPath[]>();
    for (const links of groups.values()) logs.set(await this.logOf(links), links);
    const pathsOf = (log: Log): string[] => logs.get(log)?.map(({ path }) => path) ?? [];
    const names = new Set(paths.map(({ path }) => basename(path)));
    const follower = new Follower((log, ...rest) => this.take(log, pathsOf(log), ...rest), this.clock);

    const describe = (family: Log[]): { name: string; isPreferred: boolean } => ({
      name: family[0]?.path ?? '',
      isPreferred: family.some((log) => logs.get(log)?.some(({ isLiteral }) => isLiteral)),
    });
    const leftOver = await backlog.work(await familiesOf([...logs.keys()]), describe, hasTime, async (family) => {
      await follower.follow(family);
      for (const log of family) {
        if (log.error) this.request.warn(`cannot read ${log.path}: ${describeFileError(log.error)}`);
        else await this.finish(log, pathsOf(log), names, found);
      }
    });
    for (const path of leftOver.flat().flatMap(pathsOf)) this.leftOver.add(path);
    return found;
  }

  /** Forgets the logs and wildcards that have not been looked at for a long time. */
  async forgetOthers(paths: ReadonlySet<string>, wildcards: string[]): Promise<void> {
    const inUse = new Set(wildcards.map(wildcardKey));
    for (const [key, { gone }] of await this.positions.list()) {
      const isRecent = gone !== undefined && Math.abs(this.clock.now() - gone.since) < KEEP_MS;
      if (!paths.has(key) && !inUse.has(key) && !isRecent) await this.positions.delete(key);
    }
  }

  /** Once a wildcard is stored, a log with no position is taken for a new one. So all that it first matched need one. */
  private async storeFirstMatches(pattern: string, paths: string[]): Promise<void> {
    for (const path of paths) if (this.leftOver.has(path) && !(await this.positions.get(path))) return;
    await overwrite(this.positions, wildcardKey(pattern), () => ({ paths }));
  }

  /** Links to one file share the position of whichever of them has one in that file. */
  private async logOf(links: LogPath[]): Promise<Log> {
    const stored = await Promise.all(links.map(async ({ path }) => (await this.positions.get(path))?.value));
    const [{ path, id, inode, mtime }] = links as [LogPath];
    const before = stored.find((one) => id?.endsWith(`:${one?.current?.inode}`)) ?? stored.find(Boolean);
    return { path, inode, mtime, before, isNew: this.newPaths.has(path), after: {} };
  }

  private take(
    log: Log,
    links: string[],
    { text, searched, skipped }: Reading,
    file: LogFile,
    isRotated: boolean,
  ): void {
    if (skipped > 0)
      this.request.trouble(
        `${log.path} grows too fast to search, and ${units.size.format(skipped)} of it were passed over`,
      );
    const lines = text.split('\n').map((line) => line.replace(/\r$/, '').slice(0, MAX_LINE_LENGTH));
    const bySearch = new Map<Search, { lines: string[]; count: number }>();
    for (const search of text ? this.searches.filter(({ covers }) => links.some(covers)) : []) {
      const matched = lines
        .slice(searched && search.matches(searched) ? 1 : 0)
        .filter((line) => line !== '' && search.matches(line));
      if (matched.length > 0)
        bySearch.set(search, {
          lines: mostVaried([...new Set(matched)], USUAL_LINES, MAX_LINES),
          count: matched.length,
        });
    }
    const matches = this.matches.get(log) ?? { parts: [], owners: [] };
    this.matches.set(log, matches);
    matches.parts.push({ isRotated, bySearch });
    if (bySearch.size > 0) matches.owners.push(file);
  }

  /** `names` has the file name of each watched log. */
  private async finish(
    log: Log,
    links: string[],
    names: ReadonlySet<string>,
    found: Map<string, FoundLines>,
  ): Promise<void> {
    const { path, before, after } = log;
    const { parts = [], owners: [owner, ...otherOwners] = [] } = this.matches.get(log) ?? {};
    const inOrder = parts.toSorted((a, b) => Number(b.isRotated) - Number(a.isRotated));
    const isOneOwner = otherOwners.every(({ uid }) => uid === owner?.uid);
    for (const link of links) {
      const searches = this.searches.filter(({ covers }) => covers(link));
      // Each search reports a file's lines under only one of its links.
      const own = searches.filter(({ covers }) => links.find(covers) === link);
      const lines = inOrder.flatMap(({ bySearch }) => own.flatMap((search) => bySearch.get(search)?.lines ?? []));
      const countOf = (search: Search): number =>
        inOrder.reduce((sum, { bySearch }) => sum + (bySearch.get(search)?.count ?? 0), 0);
      const sought = [
        ...searches.map(({ key }) => key),
        ...own.filter(countOf).map((search) => `${search.key}\t${countOf(search)}`),
      ];
      const ownership = owner &&
        lines.length > 0 && { uid: isOneOwner ? owner.uid : null, gid: isOneOwner ? owner.gid : null };
      found.set(link, { lines: [...new Set(lines)].join('\n'), sought: [...new Set(sought)].join('\n'), ...ownership });
    }

    const gone = before?.gone ?? { since: this.clock.now(), place: before?.current, skippedTo: log.skippedTo };
    if (!after.current) after.gone = { ...gone, rotatedAt: log.rotatedAt ?? gone.rotatedAt };
    for (const link of links) this.store(link, (await this.positions.get(link))?.value, after);
    const wasActive = after.current !== undefined || this.lastLookedAt - (before?.current?.mtime ?? 0) < ACTIVE_MS;
    if (log.mayHaveLost && wasActive && !originalsOf(path).some((name) => names.has(name)))
      this.request.trouble(
        `${path} was emptied, replaced or removed, and its old content cannot be found. Lines that were added just before may not have been read`,
      );
  }

  /** A position is stored only after delivery, so that a crash can repeat a line but not lose one. */
  private store(key: string, before: LogPosition | undefined, after: LogPosition): void {
    if (JSON.stringify(after) !== JSON.stringify(before))
      this.request.afterDelivery(() => overwrite(this.positions, key, () => after));
  }
}
