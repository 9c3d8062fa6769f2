import { readdirSync, rmSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import { plural } from '@sysranger/protocol';
import { KeyedQueue } from '@sysranger/runtime';
import {
  isMissing,
  noteWritten,
  refuseNewerFormat,
  replaceFile,
  reportWriteError,
  type StateFileOptions,
  setAside,
} from './state-files.ts';

// Each message is one file, named by its position in the queue. The file is gzipped, and gzip's checksum reveals
// damage. Inside are a line with the format's version and the subject, and then the message.

const VERSION = 1;
const FULL_TOPIC = 'spool is full';
const BLOCK_BYTES = 4096;
/** The most that is kept in memory when the disk cannot be used. */
const MEMORY_BYTES = 32 * 2 ** 20;

export interface SpooledMessage {
  subject: string;
  bytes: Uint8Array;
  /** It was spooled before this process started. */
  isLeftOver?: boolean;
}

interface Item {
  path: string;
  size: number;
  /** Set only if the message was not written to disk. */
  content?: Buffer;
  isLeftOver?: boolean;
}

const sizeOnDisk = (size: number): number => Math.ceil(size / BLOCK_BYTES) * BLOCK_BYTES;

/** A bounded queue of messages on disk. When it is full it drops the oldest, as the newest say what is wrong now. */
export class Spool {
  private readonly items = new Set<Item>();
  private readonly queue = new KeyedQueue();
  private readonly used = { disk: 0, memory: 0 };
  private adding = 0;
  private dropped = 0;
  private next = 1;

  constructor(
    private readonly folder: string,
    private readonly maxBytes: number,
    private readonly options: StateFileOptions,
  ) {
    for (const name of options.readOnly ? [] : this.fileNames()) {
      const path = join(folder, name);
      if (name.endsWith('.msg.new')) rmSync(path, { force: true });
      if (!/^\d{16}\.msg$/.test(name)) continue;
      this.keep({ path, size: sizeOnDisk(statSync(path).size), isLeftOver: true });
      this.next = Number.parseInt(name, 10) + 1;
    }
  }

  get length(): number {
    return this.items.size + this.adding;
  }

  /** Never fails: without a disk, it keeps what it can in memory. */
  add({ subject, bytes }: SpooledMessage): Promise<void> {
    this.adding++;
    const store = async (): Promise<void> => {
      const path = join(this.folder, `${String(this.next++).padStart(16, '0')}.msg`);
      const header = Buffer.from(`sysranger spool ${VERSION} ${subject}\n`);
      const content = await promisify(gzip)(Buffer.concat([header, bytes]), { level: 1 });
      const written = await this.write(path, content);
      this.keep({ path, size: sizeOnDisk(content.length), content: written ? undefined : content });
      this.trim();
    };
    return this.queue.run('add', store).finally(() => this.adding--);
  }

  /** Returns the oldest message, with a `remove` to call once it has been sent. */
  async first(): Promise<(SpooledMessage & { remove(): void }) | undefined> {
    if (this.items.size === 0) await this.queue.run('add', () => {});
    for (const item of this.items) {
      const message = await this.read(item);
      if (message) return { ...message, isLeftOver: item.isLeftOver, remove: () => this.remove(item) };
      this.remove(item);
    }
    return undefined;
  }

  private fileNames(): string[] {
    try {
      return readdirSync(this.folder).sort();
    } catch (error) {
      if (isMissing(error)) return [];
      throw error;
    }
  }

  private async write(path: string, content: Buffer): Promise<boolean> {
    try {
      if (this.options.readOnly) return false;
      await replaceFile(path, content);
      noteWritten(this, true, this.options);
      return true;
    } catch (error) {
      reportWriteError(this, path, error, this.options);
      return false;
    }
  }

  private async read(item: Item): Promise<SpooledMessage | undefined> {
    let content = Buffer.alloc(0);
    try {
      content = gunzipSync(item.content ?? (await readFile(item.path)));
    } catch (error) {
      if (isMissing(error)) return undefined;
    }
    const end = content.indexOf('\n');
    const [, version, subject] = /^sysranger spool (\d+) (\S+)$/.exec(content.toString('latin1', 0, end)) ?? [];
    refuseNewerFormat(item.path, Number(version ?? 0), VERSION);
    if (subject) return { subject, bytes: content.subarray(end + 1) };
    await setAside(item.path, 'That one message is lost.', this.options);
    return undefined;
  }

  private keep(item: Item): void {
    this.items.add(item);
    this.used[item.content ? 'memory' : 'disk'] += item.size;
  }

  private remove(item: Item): void {
    if (!this.items.delete(item)) return;
    this.used[item.content ? 'memory' : 'disk'] -= item.size;
    try {
      if (!item.content) rmSync(item.path, { force: true });
    } catch (error) {
      reportWriteError(this, item.path, error, this.options);
      return;
    }
    if (this.items.size > 0) return;
    noteWritten(this, false, this.options);
    this.options.endTrouble?.(FULL_TOPIC);
  }

  private trim(): void {
    const before = this.dropped;
    for (const item of this.items) {
      const { disk, memory } = this.used;
      if (this.items.size === 1 || (disk + memory <= this.maxBytes && memory <= MEMORY_BYTES)) break;
      this.remove(item);
      this.dropped++;
    }
    if (this.dropped === before) return;
    const text = `the spool is full, so its oldest messages are being dropped (${plural(this.dropped, 'message')} so far)`;
    this.options.reportTrouble(FULL_TOPIC, text);
  }
}
