import { basename, dirname, join } from 'node:path';
import type { Log } from './follower.ts';
import { withLogFile } from './log-file.ts';
import { fits, type Place } from './position.ts';
import { beginningsOf, originalsOf } from './rotated.ts';

/** The paths of the logs that this one may be a rotation or a copy of. With `olddir` they are one directory up. */
function sourcesOf(path: string): string[] {
  const folder = dirname(path);
  const originals = originalsOf(path);
  const beside = [...originals, ...beginningsOf(basename(path))].map((name) => join(folder, name));
  return [...beside, ...originals.map((name) => join(dirname(folder), name))];
}

/** Pairs of logs, of which the first may now hold lines that the second had. */
async function* relatedPairs(logs: Log[], areTogether: (a: Log, b: Log) => boolean): AsyncGenerator<[Log, Log]> {
  const byPath = new Map<string, Log>();
  const byInode = new Map<number | undefined, { owner: Log; place: Place }>();
  for (const log of logs) {
    byPath.set(log.path, log);
    for (const place of [log.before?.former, log.before?.current])
      if (place) byInode.set(place.inode, { owner: log, place });
  }
  for (const log of logs)
    for (const source of sourcesOf(log.path).flatMap((path) => byPath.get(path) ?? [])) yield [log, source];
  for (const log of logs) {
    const last = byInode.get(log.inode);
    if (!last || areTogether(log, last.owner)) continue;
    // A new log often gets the inode of one that was just removed, so the content must fit too.
    const isRenamed = await withLogFile(log.path, false, (file) => fits(file, last.place)).catch(() => false);
    if (isRenamed) yield [log, last.owner];
  }
}

/**
 * Divides logs into families, such as `app.log` with `app.log.1`, between whose members lines may have moved. A family
 * must be read as a whole, but needs no other. Families and their members keep the order of `logs`.
 */
export async function familiesOf(logs: Log[]): Promise<Log[][]> {
  const parents = new Map<Log, Log>();
  const rootOf = (log: Log): Log => {
    let root = log;
    for (let parent = parents.get(root); parent; parent = parents.get(root)) root = parent;
    if (root !== log) parents.set(log, root);
    return root;
  };
  const areTogether = (a: Log, b: Log): boolean => rootOf(a) === rootOf(b);
  for await (const [log, source] of relatedPairs(logs, areTogether))
    if (!areTogether(log, source)) parents.set(rootOf(log), rootOf(source));

  const families = new Map<Log, Log[]>();
  for (const log of logs) {
    const root = rootOf(log);
    if (!families.has(root)) families.set(root, []);
    families.get(root)?.push(log);
  }
  return [...families.values()];
}
