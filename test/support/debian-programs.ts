import { readdirSync } from 'node:fs';
import { unpackDebian } from '../../scripts/debian.mjs';
import { canUnshare, start } from './sandbox.ts';

const isRoot = process.getuid() === 0;

/** Many servers refuse to run as root. In a user namespace root is nobody, and can still read its own files. */
export const canDropRoot = !isRoot || canUnshare;
export const AS_NOBODY = isRoot ? ['unshare', '--user'] : [];

/** A Debian package that is unpacked and not installed, with the libraries that this machine lacks. */
export function debianPackage(name) {
  const root = unpackDebian(name, true);
  const libraries = readdirSync(root, { recursive: true }).filter((path) =>
    /^(usr\/)?lib\/([\w-]+-linux-gnu\w*|dovecot)$/.test(path),
  );
  const env = { ...process.env, LD_LIBRARY_PATH: libraries.map((path) => `${root}/${path}`).join(':') };
  return {
    root,
    env,
    /** `before` is a command that the program is given to, such as `AS_NOBODY`. */
    start(program, args, { before = [], ...options } = {}) {
      const [first, ...rest] = [...before, `${root}/${program}`, ...args.map(String)];
      return start(first, rest, { env, ...options });
    },
  };
}
