import { readdirSync, readFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { deriveId } from '@sysranger/protocol';
import { MemoryStore, type Stored } from '@sysranger/runtime';
import { SpareFiles } from './spare-files.ts';
import {
  isMissing,
  noteWritten,
  refuseNewerFormat,
  reportWriteError,
  type StateFileOptions,
  setAside,
} from './state-files.ts';

const VERSION = 1;
const BLOCK_BYTES = 4096;

interface StoreFile<T> {
  version: number;
  key: string;
  value: T;
}

/**
 * A store with one file for each key. Each key has a single writer, which trusts its own copy in memory, so the store
 * keeps working when the disk is full. `list` reads the files, and so sees what other processes have added.
 */
export class DirectoryStore<T> extends MemoryStore<T> {
  private readonly loaded = new Set<string>();
  private readonly spares: SpareFiles;

  constructor(
    private readonly folder: string,
    private readonly options: StateFileOptions,
    /** Tells a value of the right shape from a damaged one. */
    private readonly isValue: (value: unknown) => boolean,
    /** How many spare files to keep, each of which lets one more key be stored while the disk is full. */
    private readonly spareCount: number = 0,
  ) {
    super();
    this.spares = new SpareFiles({ folder, prefix: 'spare-', count: spareCount, padding: ' ' });
  }

  /** Makes the spare files that are missing, with room for a value of twice this size. */
  reserveSpace(bytes: number = 1): void {
    if (this.spareCount === 0 || this.options.readOnly) return;
    this.spares.refill(Math.ceil((2 * bytes) / BLOCK_BYTES) * BLOCK_BYTES);
  }

  override async get(key: string): Promise<Stored<T> | undefined> {
    if (!this.loaded.has(key)) {
      const file = await this.read(this.pathOf(key));
      if (file && !this.loaded.has(key)) this.remember(key, file.value);
      this.loaded.add(key);
    }
    return super.get(key);
  }

  override async put(key: string, value: T, revision: number): Promise<boolean> {
    await this.get(key);
    if (!(await super.put(key, value, revision))) return false;
    const text = JSON.stringify({ version: VERSION, key, value } satisfies StoreFile<T>);
    await this.change(key, async (path) => {
      const { size, usedSpare } = await this.spares.replace(path, Buffer.from(text));
      if (!usedSpare) this.reserveSpace(size);
      noteWritten(this, !usedSpare, this.options);
    });
    return true;
  }

  override async delete(key: string): Promise<void> {
    this.loaded.add(key);
    await super.delete(key);
    await this.change(key, (path) => rm(path, { force: true }));
  }

  override async list(): Promise<Map<string, T>> {
    const values = new Map<string, T>();
    for (const name of this.fileNames()) {
      const file = await this.read(join(this.folder, name));
      if (file) values.set(file.key, file.value);
    }
    return values;
  }

  private pathOf(key: string): string {
    return join(this.folder, `${deriveId(key)}.json`);
  }

  private fileNames(): string[] {
    try {
      return readdirSync(this.folder).filter((name) => name.endsWith('.json'));
    } catch (error) {
      if (isMissing(error)) return [];
      throw error;
    }
  }

  private async change(key: string, write: (path: string) => Promise<void>): Promise<void> {
    const path = this.pathOf(key);
    if (!this.options.readOnly) await write(path).catch((error) => reportWriteError(this, path, error, this.options));
  }

  private async read(path: string): Promise<StoreFile<T> | undefined> {
    let file: Partial<StoreFile<T>> | undefined;
    try {
      file = JSON.parse(readFileSync(path, 'utf8'));
    } catch (error) {
      if (isMissing(error)) return undefined;
      if (!(error instanceof SyntaxError)) throw error;
    }
    refuseNewerFormat(path, file?.version, VERSION);
    if (file?.version === VERSION && typeof file.key === 'string' && this.isValue(file.value))
      return file as StoreFile<T>;
    await setAside(path, 'What it held is forgotten.', this.options);
    return undefined;
  }
}
