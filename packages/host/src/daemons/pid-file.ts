import { constants } from 'node:fs';
import { lstat, open } from 'node:fs/promises';
import type { HostProcess, HostSource } from '../source.ts';
import { describeFileError } from '../text-file.ts';

/**
 * Slack for comparing a process's start with the time of its pid file. Start times are worked out from the uptime, and
 * some filesystems keep only whole seconds.
 */
const START_TOLERANCE_MS = 5000;

/** The pid file is absent or empty, or its pid has been reused. Each of these means that its daemon is not running. */
export class StalePidFile extends Error {}

interface PidFile {
  pid: number;
  /** The owner of the file, and of the link that leads to it if there is one. */
  owners: number[];
  writtenAt: number;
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

/** The process that a pid file names, or undefined if it has ended. Throws if the file cannot be believed. */
export async function processOfPidFile(source: HostSource, path: string): Promise<HostProcess | undefined> {
  const { pid, owners, writtenAt } = await readPidFile(path);
  const found = await source.process(pid);
  if (!found || found.zombie) return undefined;
  if ((source.startTime(found) ?? 0) > writtenAt + START_TOLERANCE_MS)
    throw new StalePidFile(`the pid file ${path} is stale: process ${pid} started after it was written`);
  if (owners.some((owner) => owner !== 0 && owner !== found.uid))
    throw new Error(`the pid file ${path} belongs neither to root nor to the owner of process ${pid}`);
  return found;
}
