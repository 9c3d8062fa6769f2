import { closeSync, openSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { orNull } from './or-null.ts';
import { type Mount, parseMountinfo } from './parse-mountinfo.ts';

// Any user can mount a program of their own over /usr/bin/tmux, in a namespace of their own, and the kernel then gives
// that path for it. stat(2) would show that it is another file, but can hang on a filesystem that the user controls.
// So the mount that the program came from is compared instead, which touches no filesystem.

const O_PATH = 0o10000000;

function mountIdOf(path: string): string | undefined {
  const descriptor = orNull(() => openSync(path, O_PATH));
  if (descriptor === null) return undefined;
  const info = orNull(() => readFileSync(`/proc/self/fdinfo/${descriptor}`, 'utf8'));
  closeSync(descriptor);
  return /^mnt_id:\s*(\d+)/m.exec(info ?? '')?.[1];
}

const mountsOf = (folder: string): Mount[] =>
  parseMountinfo(orNull(() => readFileSync(`/proc/${folder}/mountinfo`, 'utf8')) ?? '');

const isUnder = (path: string, mount: Mount): boolean => `${path}/`.startsWith(join(mount.path, '/'));

/** A file's device, and its path within that device's filesystem. */
const placeOf = (path: string, mount: Mount): string =>
  `${mount.deviceNumber} ${join(mount.root, path.slice(mount.path.length))}`;

function sharesNamespace(folder: string, kind: 'user' | 'pid'): boolean {
  const link = (of: string): string | null => orNull(() => readlinkSync(`/proc/${of}/ns/${kind}`));
  return link(folder) === link('self');
}

/** Returns a function that tells whether a process runs the file that has this path on the host. */
export function programChecker(): (folder: string, path: string) => boolean {
  let known: { tables: Mount[][]; ids: Set<string | undefined> } | undefined;
  return (folder, path) => {
    if (!known) {
      // The host's mounts are init's, if the monitor itself is in a container. A chroot does not list its own root.
      const tables = [mountsOf('self'), mountsOf('1')];
      known = { tables, ids: new Set([...tables.flat().map(({ id }) => id), mountIdOf('/')]) };
    }
    const id = mountIdOf(`/proc/${folder}/exe`);
    if (id === undefined || known.ids.has(id)) return true;
    // Only root can make a container without a user namespace, and its paths are taken as they are.
    if (sharesNamespace(folder, 'user') && !sharesNamespace(folder, 'pid')) return true;
    const theirs = mountsOf(folder).find((mount) => mount.id === id);
    if (!theirs || !isUnder(path, theirs)) return false;
    return known.tables.some((table) => {
      const ours = table
        .filter((mount) => isUnder(path, mount))
        .sort((a, b) => a.path.length - b.path.length)
        .at(-1);
      return ours !== undefined && placeOf(path, ours) === placeOf(path, theirs);
    });
  };
}
