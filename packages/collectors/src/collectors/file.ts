import { lstat, stat } from 'node:fs/promises';
import { hasWildcard, literalPaths, missingInstances } from '@sysranger/grammar';
import { describeFileError } from '@sysranger/host';
import type { Value } from '@sysranger/protocol';
import { MemoryStore, setDeadline } from '@sysranger/runtime';
import { Backlog } from '../backlog.ts';
import type { Collector, Request } from '../collector.ts';
import { ContentHashes } from '../content-hashes.ts';
import { SEARCH_TIMEOUT_MS, Wildcard } from '../expand-glob.ts';
import { FileAges } from '../file-ages.ts';
import { fileId } from '../logs/log-file.ts';
import { type FoundLines, type LogPath, LogSearch } from '../logs/log-search.ts';
import { patternsOf, wantedBy } from '../names.ts';

/** ENOTDIR means that a parent in the path is no longer a directory. */
const MISSING_FILE_CODES = new Set(['ENOENT', 'ENOTDIR']);
/** How often the positions of logs that are no longer watched are deleted. */
const SWEEP_MS = 24 * 3600_000;

/** Content is read for this long in one snapshot. The next snapshot begins with what is left over. */
const READ_BUDGET_MS = 20_000;

type FileInstance = Record<string, Value | undefined> & { name: string; uid: number | null; gid: number | null };

const isGone = (error: unknown): boolean => MISSING_FILE_CODES.has((error as NodeJS.ErrnoException).code ?? '');

export const file: Collector = ({ accounts, source, clock, tails = new MemoryStore() }) => {
  const hashes = new ContentHashes(clock);
  const ages = new FileAges(source, clock);
  const backlogs = { hashes: new Backlog(), logs: new Backlog() };
  /** Hashes and logs take turns to go first while time is short, so that neither keeps the other from being read. */
  let logsGoFirst = false;
  let wildcards = new Map<string, Wildcard>();
  let lastLookedAt: number | undefined;
  let sweptAt = Number.NEGATIVE_INFINITY;
  /** The last paths of each wildcard. If their mount stops answering, they are reported as unknown and not as gone. */
  let lastMatches = new Map<string, string[]>();

  async function pathsFor(
    { needs, cut }: Request,
    isStale: (path: string) => Promise<boolean>,
  ): Promise<{ literal: Set<string>; all: Set<string> }> {
    const patterns = patternsOf(needs.names);
    const literal = new Set(patterns.filter((pattern) => !hasWildcard(pattern)).flatMap(literalPaths));
    const matches = new Map<string, string[]>();
    wildcards = new Map(
      patterns.filter(hasWildcard).map((pattern) => [pattern, wildcards.get(pattern) ?? new Wildcard(pattern, clock)]),
    );
    // Slow wildcards share the time for a search, so that together they cannot make the whole snapshot late.
    const slowCount = [...wildcards.values()].filter(({ isSlow }) => isSlow).length;
    for (const [pattern, wildcard] of wildcards) {
      const limit = wildcard.isSlow ? SEARCH_TIMEOUT_MS / slowCount : SEARCH_TIMEOUT_MS;
      const { paths, cut: why, stale, denied } = await wildcard.expand(isStale, limit);
      if (why) cut(why);
      else if (stale && !lastMatches.get(pattern)?.length) cut(`${pattern} is on a mount that does not answer`);
      else if (denied && paths.length === 0 && needs.missing.includes(pattern))
        cut(`${pattern} is in a directory that cannot be read`);
      matches.set(pattern, stale || denied ? [...new Set([...paths, ...(lastMatches.get(pattern) ?? [])])] : paths);
    }
    lastMatches = matches;
    return { literal, all: new Set([...literal, ...[...matches.values()].flat()]) };
  }

  /**
   * Puts each file's hash in its field `digest`, and returns the new lines of the logs. `isCut` means that the time ran
   * out.
   */
  async function readContent(
    toHash: FileInstance[],
    toSearch: LogPath[],
    { logs, literal, warn }: { logs: LogSearch; literal: ReadonlySet<string>; warn: Request['warn'] },
  ): Promise<{ lines: Map<string, FoundLines>; isCut: boolean }> {
    let hasTime = true;
    const cancel = setDeadline(clock, READ_BUDGET_MS, () => (hasTime = false));
    const searchLogs = (): Promise<Map<string, FoundLines>> => logs.search(toSearch, backlogs.logs, () => hasTime);
    // Literal paths are preferred, so that a flood of wildcard matches cannot use up their time.
    const describe = ({ name }: FileInstance) => ({ name, isPreferred: literal.has(name) });
    const hash = async (one: FileInstance): Promise<void> => {
      one.digest = await hashes
        .of(one.name)
        .catch((error) => void warn(`cannot read ${one.name}: ${describeFileError(error)}`));
    };
    try {
      const linesBefore = logsGoFirst ? await searchLogs() : undefined;
      const unhashed = await backlogs.hashes.work(toHash, describe, () => hasTime, hash);
      const lines = linesBefore ?? (await searchLogs());
      const isCut = unhashed.length > 0 || logs.leftOver.size > 0;
      if (isCut) logsGoFirst = !logsGoFirst;
      return { lines, isCut };
    } finally {
      cancel();
    }
  }

  return async (request) => {
    const { needs, warn } = request;
    let isWhole = true;
    const cut = (text: string): void => {
      isWhole = false;
      request.cut(text);
    };
    const isStale = source.staleMountChecker();
    const { literal, all: paths } = await pathsFor({ ...request, cut }, isStale);
    const isWatched = wantedBy(needs.hashed, 'glob');
    const logs = new LogSearch(tails, request, clock, lastLookedAt ?? clock.now());
    const lookedAt = clock.now();
    request.afterDelivery(async () => {
      lastLookedAt = lookedAt;
    });
    for (const [pattern, matched] of isWhole ? lastMatches : [])
      for (const vanished of await logs.noteWildcard(pattern, matched)) paths.add(vanished);
    const toSearch: LogPath[] = [];
    const toHash: FileInstance[] = [];
    ages.begin(paths);

    async function inspectFile(name: string): Promise<FileInstance> {
      const unknown = { name, uid: null, gid: null };
      if (await isStale(name)) throw new Error('its mount does not answer');
      const stats = await stat(name).catch((error) => (isGone(error) ? undefined : Promise.reject(error)));
      // Node cannot pass a name that is not UTF-8 back to the kernel, so such a file only seems to be missing.
      if (!stats && name.includes('\ufffd')) return unknown;
      const age = stats && ages.of(name, stats.mtimeMs);
      const mode = stats && (stats.mode & 0o7777).toString(8).padStart(4, '0');
      const found: FileInstance = stats
        ? {
            name,
            exists: true,
            size: stats.size,
            uid: stats.uid,
            gid: stats.gid,
            age,
            mode,
            ...(needs.fields.has('modified') && { modified: Math.round(stats.mtimeMs) }),
          }
        : { ...unknown, exists: false };
      if (stats && !stats.isFile()) return { ...found, lines: '' };
      if (stats && isWatched(name)) toHash.push(found);
      if (logs.covers(name)) {
        const isLink = (await lstat(name).catch(() => undefined))?.isSymbolicLink() ?? false;
        const file = stats && { id: fileId(stats), inode: stats.ino, mtime: stats.mtimeMs };
        toSearch.push({ path: name, ...file, isLink, isLiteral: literal.has(name) });
      }
      return found;
    }

    // One file at a time, so that a mount that hangs after it was probed blocks only one of Node's four file threads.
    const inspected: FileInstance[] = [];
    for (const name of paths) {
      const found = await inspectFile(name).catch((error): FileInstance => {
        warn(`cannot read ${name}: ${describeFileError(error)}`);
        return { name, uid: null, gid: null };
      });
      inspected.push(found);
    }
    const { lines, isCut } = await readContent(toHash, toSearch, { logs, literal, warn });
    // A file that a wildcard matched, and that has just been deleted, is left out rather than reported as missing.
    const files = inspected
      .map((one): FileInstance => ({ ...one, ...lines.get(one.name) }))
      .filter((one) => one.exists !== false || literal.has(one.name) || one.lines);
    hashes.keepOnly(paths);
    // A search that was cut short may have missed logs that are still watched.
    if (isWhole && clock.elapsed() - sweptAt > SWEEP_MS) {
      sweptAt = clock.elapsed();
      await logs.forgetOthers(paths, [...lastMatches.keys()]);
    }
    if (isCut)
      cut(`reading files took more than ${READ_BUDGET_MS / 1000}s, so the rest are left for the next snapshot`);
    await accounts.preload(files);
    const named = files.map((one) => ({
      ...one,
      user: accounts.userName(one.uid),
      group: accounts.groupName(one.gid),
    }));
    return isWhole ? [...named, ...missingInstances('file', needs.missing, named)] : named;
  };
};
