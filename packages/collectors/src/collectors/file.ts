import { lstat, stat } from 'node:fs/promises';
import { hasWildcard, literalPaths, missingInstances } from '@sysranger/grammar';
import { describeFileError } from '@sysranger/host';
import type { Value } from '@sysranger/protocol';
import { MemoryStore } from '@sysranger/runtime';
import type { Collector, Request } from '../collector.ts';
import { Digests } from '../digests.ts';
import { expandGlob } from '../expand-glob.ts';
import { fileId } from '../logs/log-file.ts';
import type { LogPath } from '../logs/log-search.ts';
import { LogSearch } from '../logs/log-search.ts';

import { patternsOf, wantedBy } from '../names.ts';

/** ENOTDIR means that a parent in the path is no longer a directory. */
const MISSING_FILE_CODES = new Set(['ENOENT', 'ENOTDIR']);
/** How often the positions of logs that are no longer watched are deleted. */
const SWEEP_MS = 24 * 3600_000;

/** After this long in one snapshot, no more content is read. */
const READ_BUDGET_MS = 20_000;

type FileInstance = Record<string, Value | undefined> & { name: string; uid: number | null; gid: number | null };

const isGone = (error: unknown): boolean => MISSING_FILE_CODES.has((error as NodeJS.ErrnoException).code ?? '');

export const file: Collector = ({ accounts, source, clock, tails = new MemoryStore() }) => {
  const digests = new Digests();
  let sweptAt = Number.NEGATIVE_INFINITY;
  /** The last paths of each wildcard. If their mount stops answering, they are reported as unknown and not as gone. */
  let lastMatches = new Map<string, string[]>();

  async function pathsFor(
    { needs, cut }: Request,
    isStale: (path: string) => Promise<boolean>,
  ): Promise<{ literal: Set<string>; all: Set<string> }> {
    const patterns = patternsOf(needs.names);
    // Literal paths come first, so that a flood of wildcard matches cannot use up the time for reading.
    const literal = new Set(patterns.filter((pattern) => !hasWildcard(pattern)).flatMap(literalPaths));
    const matches = new Map<string, string[]>();
    for (const pattern of patterns.filter(hasWildcard)) {
      const { paths, cut: why, stale, denied } = await expandGlob(pattern, isStale, clock);
      if (why) cut(why);
      else if (stale && !lastMatches.get(pattern)?.length) cut(`${pattern} is on a mount that does not answer`);
      else if (denied && paths.length === 0 && needs.missing.includes(pattern))
        cut(`${pattern} is in a directory that cannot be read`);
      matches.set(pattern, stale ? [...new Set([...paths, ...(lastMatches.get(pattern) ?? [])])] : paths);
    }
    lastMatches = matches;
    return { literal, all: new Set([...literal, ...[...matches.values()].flat()]) };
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
    const [isWatched, logs] = [wantedBy(needs.digests, 'glob'), new LogSearch(tails, request, clock)];
    for (const [pattern, matched] of isWhole ? lastMatches : [])
      for (const vanished of await logs.noteWildcard(pattern, matched)) paths.add(vanished);
    const toSearch: LogPath[] = [];
    const deadline = clock.elapsed() + READ_BUDGET_MS;

    async function inspectFile(name: string): Promise<FileInstance> {
      const unknown = { name, uid: null, gid: null };
      if (await isStale(name)) throw new Error('its mount does not answer');
      const stats = await stat(name).catch((error) => (isGone(error) ? undefined : Promise.reject(error)));
      // Node cannot pass a name that is not UTF-8 back to the kernel, so such a file only seems to be missing.
      if (!stats && name.includes('\ufffd')) return unknown;
      const age = stats && Math.max(0, Math.round(clock.now() - stats.mtimeMs) / 1000);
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
      if (clock.elapsed() > deadline) return found;
      const cannotRead = (error: unknown): undefined => void warn(`cannot read ${name}: ${describeFileError(error)}`);
      if (stats && isWatched(name)) found.digest = await digests.of(name).catch(cannotRead);
      if (logs.covers(name)) {
        const isLink = (await lstat(name).catch(() => undefined))?.isSymbolicLink() ?? false;
        toSearch.push({ path: name, id: stats && fileId(stats), isLink });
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
    const lines = await logs.search(toSearch, () => clock.elapsed() <= deadline);
    // A file that a wildcard matched, and that has just been deleted, is left out rather than reported as missing.
    const files = inspected
      .map((one): FileInstance => ({ ...one, ...lines.get(one.name) }))
      .filter((one) => one.exists !== false || literal.has(one.name) || one.lines);
    if (clock.elapsed() > deadline)
      cut(`reading files took more than ${READ_BUDGET_MS / 1000}s, so the content of the rest is unknown`);
    digests.keepOnly(paths);
    if (clock.elapsed() - sweptAt > SWEEP_MS) {
      sweptAt = clock.elapsed();
      await logs.forgetOthers(paths, [...lastMatches.keys()]);
    }
    await accounts.preload(files);
    const named = files.map((one) => ({
      ...one,
      user: accounts.userName(one.uid),
      group: accounts.groupName(one.gid),
    }));
    return isWhole ? [...named, ...missingInstances('file', needs.missing, named)] : named;
  };
};
