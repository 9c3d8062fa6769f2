import { stat } from 'node:fs/promises';
import { hasWildcard, literalPaths } from '@sysranger/grammar';
import { describeFileError } from '@sysranger/host';
import type { Value } from '@sysranger/protocol';
import { MemoryStore } from '@sysranger/runtime';
import type { Collector, Request } from '../collector.ts';
import { Digests } from '../digests.ts';
import { expandGlob } from '../expand-glob.ts';
import { LogSearch } from '../log-search.ts';
import { patternsOf, wantedBy } from '../names.ts';

/** ENOTDIR: something on the way to it is no longer a directory. */
const MISSING = new Set(['ENOENT', 'ENOTDIR']);
/** Seldom, so that a log that only a wildcard names is all but never forgotten in the middle of its rotation. */
const SWEEP_MS = 24 * 3600_000;

/** After this long in one snapshot, no more content is read. */
const READING_MS = 20_000;

type Found = Record<string, Value | undefined> & { name: string; uid: number | null; gid: number | null };

const isGone = (error: unknown): boolean => MISSING.has((error as NodeJS.ErrnoException).code ?? '');

export const file: Collector = ({ accounts, source, clock, tails = new MemoryStore() }) => {
  const digests = new Digests();
  let sweptAt = Number.NEGATIVE_INFINITY;
  /** By wildcard. What is on a mount that has stopped answering is unknown, and has not gone. */
  let lastMatches = new Map<string, string[]>();

  async function pathsFor(
    { needs, cut }: Request,
    isStale: (path: string) => Promise<boolean>,
  ): Promise<{ literal: Set<string>; all: Set<string> }> {
    const patterns = patternsOf(needs.names);
    // These come first, so that no flood of other files can use up their time.
    const literal = new Set(patterns.filter((pattern) => !hasWildcard(pattern)).flatMap(literalPaths));
    const matches = new Map<string, string[]>();
    for (const pattern of patterns.filter(hasWildcard)) {
      const { paths, cut: why, stale } = await expandGlob(pattern, isStale, clock);
      if (why) cut(why);
      else if (stale && !lastMatches.has(pattern)) cut(`${pattern} is on a mount that does not answer`);
      matches.set(pattern, stale ? [...new Set([...paths, ...(lastMatches.get(pattern) ?? [])])] : paths);
    }
    lastMatches = matches;
    return { literal, all: new Set([...literal, ...[...matches.values()].flat()]) };
  }

  return async (request) => {
    const { needs, warn, cut } = request;
    const isStale = source.staleness();
    const { literal, all: paths } = await pathsFor(request, isStale);
    const [isWatched, logs] = [wantedBy(needs.digests, 'glob'), new LogSearch(tails, request, paths)];
    const deadline = clock.elapsed() + READING_MS;

    async function look(name: string): Promise<Found> {
      const unknown = { name, uid: null, gid: null };
      if (await isStale(name)) throw new Error('its mount does not answer');
      const stats = await stat(name).catch((error) => (isGone(error) ? undefined : Promise.reject(error)));
      // A name that is not UTF-8 cannot be spelt again, so its file only seems to be missing.
      if (!stats && name.includes('\ufffd')) return unknown;
      const age = stats && Math.max(0, Math.round(clock.now() - stats.mtimeMs) / 1000);
      const mode = stats && (stats.mode & 0o7777).toString(8).padStart(4, '0');
      const found: Found = stats
        ? { name, exists: true, size: stats.size, uid: stats.uid, gid: stats.gid, age, mode }
        : { ...unknown, exists: false };
      if (stats && !stats.isFile()) return { ...found, lines: '' };
      if (clock.elapsed() > deadline) return found;
      const cannotRead = (error: unknown): undefined => void warn(`cannot read ${name}: ${describeFileError(error)}`);
      if (stats && isWatched(name)) found.digest = await digests.of(name).catch(cannotRead);
      return { ...found, ...(await logs.of(name).catch(cannotRead)) };
    }

    // One file at a time: a mount that hangs between its probe and here then holds only one of Node's four file threads.
    const files: Found[] = [];
    for (const name of paths) {
      const found = await look(name).catch((error): Found => {
        warn(`cannot read ${name}: ${describeFileError(error)}`);
        return { name, uid: null, gid: null };
      });
      // What a wildcard matched a moment ago has simply gone, and is not missing.
      if (found.exists !== false || literal.has(name) || found.lines) files.push(found);
    }
    if (clock.elapsed() > deadline)
      cut(`reading files took more than ${READING_MS / 1000}s, so the content of the rest is unknown`);
    digests.keepOnly(paths);
    if (clock.elapsed() - sweptAt > SWEEP_MS) {
      sweptAt = clock.elapsed();
      await logs.forgetOthers();
    }
    await accounts.learn(files);
    return files.map((one) => ({ ...one, user: accounts.userName(one.uid), group: accounts.groupName(one.gid) }));
  };
};
