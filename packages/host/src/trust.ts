import { lstatSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { findProgram } from './command.ts';

const MAX_LINKS = 40;
const STICKY = 0o1000;
/** Interpreters. What they run is a script, so that must be trusted as well. */
const INTERPRETER = /^((ba|da|k|z)?sh|perl|python|ruby|node|php|env)[\d.]*$/;

/** The user as whom a program will run. That user may own it, since changing it would gain them nothing. */
type Owner = { uid: number; gid: number };

function whyUntrusted(path: string, stats: Stats, runAs?: Owner): string | undefined {
  // In a user namespace, the system's files appear to belong to the overflow uid. So the owner of "/" counts as root.
  if (![0, statSync('/').uid, runAs?.uid].includes(stats.uid)) return `${path} belongs to uid ${stats.uid}`;
  const othersCanWrite = stats.mode & 0o002 || (stats.mode & 0o020 && stats.gid !== 0 && stats.gid !== runAs?.gid);
  // In a sticky directory only an entry's owner can replace it, and each entry on the way is checked.
  const isSafe = !othersCanWrite || stats.isSymbolicLink() || (stats.isDirectory() && stats.mode & STICKY);
  return isSafe ? undefined : `${path} can be written by other users`;
}

/**
 * Follows a path as the kernel would, through every link. Describes the first file or directory on the way that another
 * user could change or replace.
 */
function whyPathUntrusted(path: string, runAs?: Owner): string | undefined {
  const left = (isAbsolute(path) ? path : `${process.cwd()}/${path}`).split('/');
  let folder = '/';
  let links = 0;
  for (let name = left.shift(); name !== undefined && links <= MAX_LINKS; name = left.shift()) {
    const next = name === '..' ? dirname(folder) : join(folder, name);
    // A missing file cannot be read or run, so it is no risk. /dev/stdin also ends here, at a pipe that the caller
    // chose.
    const stats = lstatSync(next, { throwIfNoEntry: false });
    if (!stats) return undefined;
    const reason = whyUntrusted(next, stats, runAs);
    if (reason) return reason;
    if (!stats.isSymbolicLink()) folder = next;
    else {
      const target = readlinkSync(next);
      left.unshift(...target.split('/'));
      if (isAbsolute(target)) folder = '/';
      links++;
    }
  }
  return undefined;
}

/** Throws if we are root, and another user could write this file or put something else in its place. */
export function requireTrusted(path: string, runAs?: Owner): void {
  const reason = process.geteuid?.() === 0 && whyPathUntrusted(path, runAs);
  if (reason) throw new Error(`${reason}, so root will not use it; keep it where only root can write`);
}

/** Applies `requireTrusted` to a command's program and, if that is an interpreter, to its script. */
export function requireTrustedCommand([name = '', ...args]: readonly string[], path?: string, runAs?: Owner): void {
  const program = findProgram(name, path);
  if (program) requireTrusted(program, runAs);
  const script = INTERPRETER.test(basename(name)) ? args.find((arg) => arg.startsWith('/')) : undefined;
  const isFirst =
    script && args.slice(0, args.indexOf(script)).every((arg) => /^-|=/.test(arg) || INTERPRETER.test(arg));
  if (isFirst) requireTrusted(script, runAs);
}

/** Applies `requireTrusted` to a shell command. Only the first program of each part (`a; b | c`) can be checked. */
export function requireTrustedTest(command: string, path: string | undefined): void {
  for (const part of command.split(/[;&|]+/))
    requireTrustedCommand(part.trim().replace(/["']/g, '').split(/\s+/), path);
}
