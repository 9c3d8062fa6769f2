import { constants } from 'node:fs';
import { lstat, open } from 'node:fs/promises';
import { basename } from 'node:path';
import type { HostProcess, HostSource } from '../source.ts';
import { describeFileError } from '../text-file.ts';
import { wasRunningAt } from './pid-file-age.ts';

/** The pid file is absent or empty, or its pid has been reused. Each of these means that its daemon is not running. */
export class StalePidFile extends Error {}

interface PidFile {
  pid: number;
  /** The owner of the file, and of the link that leads to it if there is one. */
  owners: number[];
  writtenAt: number;
}

/** What was last made sure of a pid file. It holds for as long as the file is unchanged, whatever the clock does. */
interface KnownFile extends Pick<PidFile, 'pid' | 'writtenAt'> {
  /** The start of the process that the file stands for. Undefined if that process was found to have ended. */
  start?: number;
}

/** By path, for each source. The collector and the repairer share a source, and so share what is known. */
const knownFiles = new WeakMap<HostSource, Map<string, KnownFile>>();

function knownFilesOf(source: HostSource): Map<string, KnownFile> {
  const known = knownFiles.get(source) ?? new Map<string, KnownFile>();
  // Without the kernel's own clock, the start of a process changes when the clock steps, and so identifies nothing.
  if (!knownFiles.has(source) && source.seconds() !== null) knownFiles.set(source, known);
  return known;
}

/** Throws unless the file's first line is the number of one process. */
async function readPidFile(path: string): Promise<PidFile> {
  try {
    const link = await lstat(path);
    const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    try {
      const stats = await file.stat();
      if (!stats.isFile()) throw new Error('it is not a regular file');
      if (stats.mode & constants.S_IWOTH) throw new Error('anyone can write to it');
      const { buffer, bytesRead } = await file.read(Buffer.alloc(64), 0, 64, 0);
      const text = buffer.toString('latin1', 0, bytesRead);
      const [, digits] = /^\s*([1-9]\d{0,9})[ \t]*(?:[\r\n]|$)/.exec(text) ?? [];
      if (!digits) throw new (text.trim() ? Error : StalePidFile)('it holds no pid');
      return { pid: Number(digits), owners: [link.uid, stats.uid], writtenAt: stats.mtimeMs };
    } finally {
      await file.close();
    }
  } catch (error) {
    const isStale =
      error instanceof StalePidFile || ['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '');
    throw new (isStale ? StalePidFile : Error)(`cannot use the pid file ${path}: ${describeFileError(error)}`);
  }
}

const hasWrongOwner = ({ owners }: PidFile, { uid }: HostProcess): boolean =>
  owners.some((owner) => owner !== 0 && owner !== uid);

/** Whether the file was written for this process, and not for an earlier one with its pid. Null if it cannot be told. */
async function isFileOf(source: HostSource, path: string, file: PidFile, found: HostProcess): Promise<boolean | null> {
  const wasRunning = await wasRunningAt(source, found, file.writtenAt);
  if (wasRunning === null && (found.kernel || (found.uid !== null && hasWrongOwner(file, found)))) return false;
  // Steps back and forth leave no trace, so the times alone do not condemn a process that has the file's own name.
  if (wasRunning === false && found.name === basename(path, '.pid')) return null;
  return wasRunning;
}

/** The process that a pid file names, or undefined if it has ended. Throws if the file cannot be believed. */
export async function processOfPidFile(source: HostSource, path: string): Promise<HostProcess | undefined> {
  const file = await readPidFile(path);
  const { pid, writtenAt } = file;
  const known = knownFilesOf(source);
  const found = await source.process(pid);
  if (!found || found.zombie) {
    known.set(path, { pid, writtenAt });
    return undefined;
  }
  const last = known.get(path);
  const isUnchanged = last?.pid === pid && last.writtenAt === writtenAt;
  const isItsFile = isUnchanged ? last.start === found.start : await isFileOf(source, path, file, found);
  if (isItsFile === null)
    throw new Error(
      `cannot tell whether the pid file ${path} is stale, since the clock may have been set after it was written. If process ${pid} is the daemon, touch the file; if not, remove it`,
    );
  known.set(path, { pid, writtenAt, start: isItsFile ? found.start : undefined });
  if (!isItsFile) throw new StalePidFile(`the pid file ${path} is stale: process ${pid} started after it was written`);
  if (hasWrongOwner(file, found))
    throw new Error(`the pid file ${path} belongs neither to root nor to the owner of process ${pid}`);
  return found;
}
