import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import type { Clock } from '@sysranger/runtime';

/** Smaller files are hashed every time: it costs little, and those in /proc and /sys change without a new mtime. */
const ALWAYS_READ_BYTES = 2 ** 20;
/**
 * Timestamps are coarse, so a file that has just changed could change again unnoticed. Its hash is trusted only if it was
 * taken this long after its times were first seen. They are not compared with our clock, which may differ or have stepped.
 */
const SETTLE_MS = 2000;
const MAX_BYTES = 2 ** 30;
const CHUNK_BYTES = 256 * 1024;

/**
 * The SHA-256 of regular files, one at a time. A large file is hashed again only if its inode, size or times change.
 */
export class ContentHashes {
  private readonly chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  private readonly known = new Map<string, { stamp: string; firstSeen: number; hash?: string }>();

  constructor(private readonly clock: Clock) {}

  /** Null if the path is no longer a regular file. */
  async of(path: string): Promise<string | null> {
    // It may have been swapped for a FIFO or a terminal since it was looked at.
    const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    try {
      const stats = await file.stat();
      if (!stats.isFile()) return null;
      const stamp = [stats.dev, stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
      const known = this.known.get(path);
      if (known?.stamp === stamp && known.hash) return known.hash;

      // Anyone can make a sparse file of a terabyte.
      if (stats.size > MAX_BYTES) throw new Error('it is over 1 GiB, which is too large to watch for changes');
      const now = this.clock.elapsed();
      const firstSeen = known?.stamp === stamp ? known.firstSeen : now;
      const hash = await this.read(file, stats.size);
      if (stats.size > ALWAYS_READ_BYTES)
        this.known.set(path, { stamp, firstSeen, hash: now - firstSeen > SETTLE_MS ? hash : undefined });
      return hash;
    } finally {
      await file.close();
    }
  }

  private async read(file: FileHandle, size: number): Promise<string> {
    const hash = createHash('sha256');
    // The bound keeps a file that grows as fast as it is read from holding us for ever.
    for (let total = 0; total <= Math.max(size, ALWAYS_READ_BYTES); ) {
      const { bytesRead } = await file.read(this.chunk, 0, CHUNK_BYTES, null);
      hash.update(this.chunk.subarray(0, bytesRead));
      total += bytesRead;
      if (bytesRead === 0 || (total === size && bytesRead < CHUNK_BYTES)) break;
    }
    return hash.digest('hex');
  }

  keepOnly(paths: ReadonlySet<string>): void {
    for (const path of this.known.keys()) if (!paths.has(path)) this.known.delete(path);
  }
}
