import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { findProgram, runCommand } from '@sysranger/host';

export const COMPRESSED = /\.(gz|xz|bz2|zst)$/;
const PROGRAMS: Record<string, string> = { xz: 'xz', bz2: 'bzip2', zst: 'zstd' };
/** A compressed log is unpacked in memory. */
const MAX_UNPACKED_BYTES = 64 * 2 ** 20;
const UNPACK_TIMEOUT_MS = 10_000;

/** An open log. All of this comes from one descriptor, so the owner is that of the content. */
export interface LogFile {
  path: string;
  /** The same for all the links to one file. */
  id: string;
  inode: number;
  uid: number;
  gid: number;
  mtime: number;
  size: number;
  read(position: number, length: number): Promise<Buffer>;
}

export const fileId = ({ dev, ino }: { dev: number; ino: number }): string => `${dev}:${ino}`;

async function unpack(path: string, packed: Buffer): Promise<Buffer> {
  const name = PROGRAMS[COMPRESSED.exec(path)?.[1] ?? ''];
  if (!name) return promisify(gunzip)(packed, { maxOutputLength: MAX_UNPACKED_BYTES });
  const options = {
    input: packed,
    timeout: UNPACK_TIMEOUT_MS,
    maxOutput: MAX_UNPACKED_BYTES,
    confined: true,
    encoding: 'latin1',
  } as const;
  const { status, ending, stdout } = await runCommand([findProgram(name) ?? name, '-dc'], options);
  if (status !== 0) throw new Error(`${name} ${ending}`);
  return Buffer.from(stdout, 'latin1');
}

/** Undefined if there is no regular file there. A rotated copy is never a link, so `isCopy` does not follow one. */
export async function withLogFile<T>(
  path: string,
  isCopy: boolean,
  use: (file: LogFile) => Promise<T>,
): Promise<T | undefined> {
  const flags = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY | (isCopy ? constants.O_NOFOLLOW : 0);
  const handle = await open(path, flags).catch((error) =>
    ['ENOENT', 'ENOTDIR'].includes(error.code) ? undefined : Promise.reject(error),
  );
  try {
    const stats = await handle?.stat();
    if (!handle || !stats?.isFile()) return undefined;
    const read: LogFile['read'] = async (position, length) => {
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, position);
      return buffer.subarray(0, bytesRead);
    };
    const file = {
      path,
      id: fileId(stats),
      inode: stats.ino,
      uid: stats.uid,
      gid: stats.gid,
      mtime: stats.mtimeMs,
      size: stats.size,
      read,
    };
    if (!COMPRESSED.test(path)) return await use(file);
    if (file.size > MAX_UNPACKED_BYTES) throw new Error('it is too large to unpack');
    const bytes = await unpack(path, await read(0, file.size));
    return await use({
      ...file,
      size: bytes.length,
      read: async (position, length) => bytes.subarray(position, position + length),
    });
  } finally {
    await handle?.close();
  }
}
