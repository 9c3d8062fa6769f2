import { randomUUID } from 'node:crypto';
import { appendFileSync, linkSync, mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { isDiskFull, isMissing, replaceFile, syncFolder } from './state-files.ts';

export interface SpareOptions {
  /** The folder of the files that the spares will replace. */
  folder: string;
  /** Each spare's name begins with this. */
  prefix: string;
  count: number;
  /** The character with which the rest of a spare is filled. The file's format must allow it after the content. */
  padding: string;
}

/**
 * Files that hold disk space in advance, so that state can still be replaced when the disk is full. A spare is written
 * in place and renamed, which needs no new space, and the file that it replaces becomes a spare in turn. No space is
 * freed on the way, as whatever has filled the disk would take it. Several processes may use the same spares.
 */
export class SpareFiles {
  constructor(private readonly options: SpareOptions) {}

  /** Makes the spares that are missing, and grows each to this size, as far as the disk allows. */
  refill(bytes: number): void {
    const { folder, count, padding } = this.options;
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const paths = this.paths();
      while (paths.length < count) paths.push(this.newPath());
      for (const path of paths) {
        const missing = bytes - sizeOf(path);
        if (missing > 0) appendFileSync(path, Buffer.alloc(missing, padding), { mode: 0o600 });
      }
    } catch {
      // A disk that cannot be written is reported when state is written to it.
    }
  }

  /**
   * Replaces a file as `replaceFile` does. If the disk is full, it writes `content` to a spare, without `room` more
   * bytes of padding but with all that the spare has. Returns the file's size, and whether it was a spare.
   */
  async replace(path: string, content: Buffer, room: number = 0): Promise<{ size: number; usedSpare: boolean }> {
    try {
      await replaceFile(path, this.padded(content, content.length + room));
      return { size: content.length + room, usedSpare: false };
    } catch (error) {
      const spare = isDiskFull(error) ? this.claim(content.length + 1) : undefined;
      if (!spare) throw error;
      await this.putInPlace(spare.path, path, this.padded(content, spare.size));
      return { size: spare.size, usedSpare: true };
    }
  }

  private padded(content: Buffer, size: number): Buffer {
    return Buffer.concat([content, Buffer.alloc(size - content.length, this.options.padding)]);
  }

  /** Oldest first, so that a reader has long finished with a file by the time that it is written over. */
  private paths(): string[] {
    const { folder, prefix } = this.options;
    const names = readdirSync(folder).filter((name) => name.startsWith(prefix));
    return names.sort().map((name) => join(folder, name));
  }

  private newPath(): string {
    const { folder, prefix } = this.options;
    return join(folder, `${prefix}${Date.now()}-${randomUUID().slice(0, 8)}`);
  }

  /** Takes a spare of at least this size by renaming it, which only one process can do. */
  private claim(bytes: number): { path: string; size: number } | undefined {
    const claimed = join(this.options.folder, `${randomUUID()}.new`);
    try {
      for (const path of this.paths()) {
        const stats = statSync(path, { throwIfNoEntry: false });
        // A second link means that the spare is still the state file, which has yet to be replaced.
        if (stats && stats.size >= bytes && stats.nlink === 1 && renameIfThere(path, claimed))
          return { path: claimed, size: stats.size };
      }
    } catch {
      // The caller reports that the disk is full.
    }
    return undefined;
  }

  private async putInPlace(spare: string, path: string, content: Buffer): Promise<void> {
    try {
      const file = await open(spare, 'r+');
      await file
        .writeFile(content)
        .then(() => file.datasync())
        .finally(() => file.close());
    } catch (error) {
      renameSync(spare, this.newPath());
      throw error;
    }
    try {
      linkSync(path, this.newPath());
    } catch {
      // There is no file to replace, or it cannot be kept. Either way, there is one spare less.
    }
    renameSync(spare, path);
    await syncFolder(this.options.folder);
  }
}

const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

function renameIfThere(from: string, to: string): boolean {
  try {
    renameSync(from, to);
    return true;
  } catch (error) {
    if (isMissing(error)) return false;
    throw error;
  }
}
