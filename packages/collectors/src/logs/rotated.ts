import { lstat, readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { COMPRESSED, fileId } from './log-file.ts';

const MAX_SIBLINGS = 200;
const MAX_FOLDERS = 20;
/** What rotation adds to a name: a number, a date, or "old". */
const SUFFIX = /^[._-](\d[\d._T:-]*|old)$/;

export interface Sibling {
  path: string;
  id: string;
  inode: number;
  mtime: number;
  /** Its name is the log's own with a number or a date added, so it is surely no other log. */
  isRotation: boolean;
}

const stemOf = (name: string): string => name.replace(/(?<=.)\.[^.]*$/, '');

/** `app.log.1`, `app.log-20260105.gz` and `app.1.log` are all rotations of `app.log`. */
export function isRotationOf(log: string, path: string): boolean {
  const [name, other] = [basename(log), basename(path).replace(COMPRESSED, '')];
  const [stem, extension] = [stemOf(name), name.slice(stemOf(name).length)];
  if (other.startsWith(name) && SUFFIX.test(other.slice(name.length))) return true;
  // web-2.log is more likely the log of another server than a rotation of web.log.
  const middle = other.startsWith(stem) && other.endsWith(extension) ? other.slice(stem.length, -extension.length) : '';
  return /^(\.\d+|[._-]\d[\d._T:-]{7,})$/.test(middle);
}

async function siblingsIn(folder: string, log: string): Promise<Sibling[]> {
  const names = (await readdir(folder).catch(() => []))
    .filter((name) => name.startsWith(stemOf(basename(log)).replace(/(?<=.)[._-]\d.*/, '')))
    .sort();
  // The newest file sorts last if names have dates, and first if they have numbers, so both ends are tried.
  const likely = new Set([...names.slice(0, MAX_SIBLINGS / 2), ...names.slice(-MAX_SIBLINGS / 2)]);
  const siblings: Sibling[] = [];
  for (const path of Array.from(likely, (name) => join(folder, name))) {
    const stats = path === log ? undefined : await lstat(path).catch(() => undefined);
    if (stats?.isFile())
      siblings.push({
        path,
        id: fileId(stats),
        inode: stats.ino,
        mtime: stats.mtimeMs,
        isRotation: isRotationOf(log, path),
      });
  }
  return siblings;
}

/** The files that a log may have been rotated to, oldest first: beside it, and one directory down, for `olddir`. */
export async function siblingsOf(log: string): Promise<Sibling[]> {
  const entries = await readdir(dirname(log), { withFileTypes: true }).catch(() => []);
  const folders = entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);
  const archives =
    folders.length <= MAX_FOLDERS ? folders : folders.filter((name) => /old|arch|rotat|back/i.test(name));
  const siblings = await siblingsIn(dirname(log), log);
  for (const name of archives.slice(0, MAX_FOLDERS))
    siblings.push(...(await siblingsIn(join(dirname(log), name), log)).filter(({ isRotation }) => isRotation));
  return siblings.sort((a, b) => a.mtime - b.mtime || b.path.localeCompare(a.path, 'en', { numeric: true }));
}
