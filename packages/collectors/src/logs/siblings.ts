import type { Stats } from 'node:fs';
import { lstat, readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { fileId } from './log-file.ts';
import { compareNames, originalsOf, stemOf } from './rotated.ts';

/** The most names that are tried of each kind: a log's rotations, and other names that begin like its own. */
const MAX_NAMES = 200;
const MAX_FOLDERS = 20;

export interface Sibling {
  path: string;
  id: string;
  inode: number;
  mtime: number;
  /** Its name is the log's own with a number or a date added, so it is surely no other log. */
  isRotation: boolean;
  /** It is a rotation of the log, or else both are rotations of a third. */
  isRelated: boolean;
}

interface Listing {
  /** Changes when a file in the directory is made, renamed or removed. */
  stamp?: string;
  /** In order. */
  names: string[];
  /** By the name of a log. */
  rotations: Map<string, string[]>;
  /** The directories in it to which logs may be rotated. */
  archives: string[];
  stats: Map<string, Stats | undefined>;
}

async function stampOf(folder: string): Promise<string | undefined> {
  const stats = await stat(folder).catch(() => undefined);
  return stats && `${fileId(stats)} ${stats.ctimeMs}`;
}

async function list(folder: string): Promise<Listing> {
  const stamp = await stampOf(folder);
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const names = entries.map(({ name }) => name).sort();
  const rotations = new Map<string, string[]>();
  for (const name of names) {
    for (const original of originalsOf(name)) {
      if (!rotations.has(original)) rotations.set(original, []);
      rotations.get(original)?.push(name);
    }
  }
  const folders = entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
  const archives =
    folders.length <= MAX_FOLDERS ? folders : folders.filter((name) => /old|arch|rotat|back/i.test(name));
  const paths = archives.slice(0, MAX_FOLDERS).map((name) => join(folder, name));
  return { stamp, names, rotations, archives: paths, stats: new Map() };
}

/** How many of these names, which are in order, come before a text. */
function countBefore(names: string[], text: string): number {
  let low = 0;
  let high = names.length;
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if ((names[middle] ?? '') < text) low = middle + 1;
    else high = middle;
  }
  return low;
}

function beginningWith(names: string[], prefix: string): string[] {
  return names.slice(countBefore(names, prefix), countBefore(names, `${prefix}\uffff`));
}

/** The newest file sorts last if names have dates, and first if they have numbers, so both ends are tried. */
function bothEnds(names: string[] = []): string[] {
  return names.length <= MAX_NAMES ? names : [...names.slice(0, MAX_NAMES / 2), ...names.slice(-MAX_NAMES / 2)];
}

/** Finds the files that logs may have been rotated to. It serves one snapshot, and lists a directory once for all logs. */
export class Siblings {
  private readonly listings = new Map<string, Listing>();

  /** Oldest first: those beside the log, and those one directory down, for `olddir`. */
  async of(log: string): Promise<Sibling[]> {
    const name = basename(log);
    const { names, archives } = await this.listingOf(dirname(log));
    const loosePrefix = stemOf(name).replace(/(?<=.)[._-]\d.*/, '');
    const similar = [name, loosePrefix].flatMap((prefix) => bothEnds(beginningWith(names, prefix)));
    const siblings = await this.find(dirname(log), log, similar);
    for (const archive of archives) siblings.push(...(await this.find(archive, log, [])));
    return siblings.sort((a, b) => a.mtime - b.mtime || compareNames(b.path, a.path));
  }

  /** Forgets those of a log's directories that have changed since they were listed. Returns whether any had. */
  async forgetChanged(log: string): Promise<boolean> {
    let hasChanged = false;
    for (const folder of [dirname(log), ...(this.listings.get(dirname(log))?.archives ?? [])]) {
      if (this.listings.get(folder)?.stamp === (await stampOf(folder))) continue;
      this.listings.delete(folder);
      hasChanged = true;
    }
    return hasChanged;
  }

  private async listingOf(folder: string): Promise<Listing> {
    const listing = this.listings.get(folder) ?? (await list(folder));
    this.listings.set(folder, listing);
    return listing;
  }

  /** The regular files of a directory that are related to the log, or have one of the names in `similar`. */
  private async find(folder: string, log: string, similar: string[]): Promise<Sibling[]> {
    const listing = await this.listingOf(folder);
    const rotations = new Set(bothEnds(listing.rotations.get(basename(log))));
    const originals = folder === dirname(log) ? originalsOf(log) : [];
    const related = new Set([...rotations, ...originals.flatMap((name) => bothEnds(listing.rotations.get(name)))]);
    const siblings: Sibling[] = [];
    for (const name of new Set([...related, ...similar])) {
      const path = join(folder, name);
      if (path === log) continue;
      const isRotation = rotations.has(name);
      // Similar names come up again for each log. A log's own rotations do not, and must be seen as they are now.
      if (isRotation || !listing.stats.has(name)) listing.stats.set(name, await lstat(path).catch(() => undefined));
      const stats = listing.stats.get(name);
      if (!stats?.isFile()) continue;
      const isRelated = related.has(name);
      siblings.push({ path, id: fileId(stats), inode: stats.ino, mtime: stats.mtimeMs, isRotation, isRelated });
    }
    return siblings;
  }
}
