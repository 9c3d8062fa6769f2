import { closeSync, constants, fstatSync, lstatSync, openSync, readdirSync, writeSync } from 'node:fs';

const { O_NOCTTY, O_NOFOLLOW, O_NONBLOCK, O_WRONLY } = constants;

function terminalPaths(): string[] {
  return [['/dev/pts', /^\d+$/] as const, ['/dev', /^tty\w+$/] as const].flatMap(([folder, names]) => {
    try {
      return readdirSync(folder).flatMap((name) => (names.test(name) ? `${folder}/${name}` : []));
    } catch {
      return [];
    }
  });
}

/**
 * Writes to each terminal that a user owns, and returns how many took it. It never waits: a terminal that is stopped
 * or full is passed over. `inUse` picks the device numbers of sessions, since root also owns every idle console.
 */
export function writeToTerminals(uid: number, inUse: (device: number, path: string) => boolean, text: string): number {
  const write = (path: string): boolean => {
    let descriptor: number | undefined;
    try {
      const found = lstatSync(path);
      if (!found.isCharacterDevice() || found.uid !== uid || !inUse(found.rdev, path)) return false;
      descriptor = openSync(path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW);
      // The terminal may have been given to another user since the lstat.
      return fstatSync(descriptor).uid === uid && writeSync(descriptor, text) > 0;
    } catch {
      return false;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  };
  return terminalPaths().filter(write).length;
}
