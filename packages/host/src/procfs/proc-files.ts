import { closeSync, openSync, readdirSync, readFileSync, readlinkSync, readSync, statSync } from 'node:fs';
import type { Owner, ProcessStat } from './parse-process.ts';
import { parseStat } from './parse-process.ts';

/** The process ended between the listing and the read. */
const GONE_CODES = new Set(['ENOENT', 'ESRCH']);
const FORBIDDEN_CODES = new Set(['EACCES', 'EPERM']);
/** The kernel holds a page for each file that is kept open, so this is 64 MiB of its memory. */
const MAX_KEPT_OPEN = 16_384;
/** Descriptors that are reserved for the rest of the monitor, whatever the limit on open files. */
const SPARE_DESCRIPTORS = 512;

export type Absence = 'gone' | 'unreadable';

/**
 * Says why a file of a process could not be read. Any other error, such as EMFILE, is thrown, because the scan must
 * fail rather than silently leave processes out.
 */
export function classifyReadError(error: unknown): Absence {
  const { code = '' } = error as NodeJS.ErrnoException;
  if (GONE_CODES.has(code)) return 'gone';
  if (FORBIDDEN_CODES.has(code)) return 'unreadable';
  throw error;
}

/** How many descriptors may be kept open from one scan to the next. */
export function descriptorBudget(): number {
  try {
    const limit = Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? 0);
    return Math.max(0, Math.min(MAX_KEPT_OPEN, Math.floor((limit - SPARE_DESCRIPTORS) * 0.75)));
  } catch {
    return 0;
  }
}

/** The directory under /proc in which a process's memory, program and descriptors show. */
export function folderOf({ pid, liveThread }: { pid: number; liveThread?: number }): string {
  return liveThread ? `${pid}/task/${liveThread}` : String(pid);
}

/** Reads the small files of processes. */
export class ProcFiles {
  private readonly bytes = Buffer.alloc(64 * 1024);
  private readonly keptOpen = new Map<number, number>();

  constructor(
    private readonly root: string,
    private readonly budget: number,
  ) {}

  read(folder: number | string, name: 'stat' | 'status' | 'cgroup'): { text: string } | Absence {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(`${this.root}/${folder}/${name}`, 'r');
      return { text: this.bytes.toString(name === 'status' ? 'latin1' : 'utf8', 0, this.readIntoBuffer(descriptor)) };
    } catch (error) {
      return classifyReadError(error);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  /**
   * Reads `statm`, which can change while its process sleeps; undefined if it cannot be read. Every scan reads it for
   * every process, so it is kept open, which halves the cost.
   */
  memory(pid: number): string | undefined {
    const { keptOpen } = this;
    let descriptor = keptOpen.get(pid);
    let isKept = descriptor !== undefined;
    const wasKept = isKept;
    try {
      descriptor ??= openSync(`${this.root}/${pid}/statm`, 'r');
      isKept ||= keptOpen.size < this.budget;
      if (isKept && !wasKept) keptOpen.set(pid, descriptor);
      return this.bytes.toString('latin1', 0, this.readIntoBuffer(descriptor));
    } catch {
      isKept = false;
      keptOpen.delete(pid);
    } finally {
      if (descriptor !== undefined && !isKept) closeSync(descriptor);
    }
    // A kept descriptor stays tied to the process that ended, and the pid may have been reused.
    return wasKept ? this.memory(pid) : undefined;
  }

  /** A process's directory belongs to its effective user and group, which is far quicker to ask than its `status`. */
  isOwnedBy(pid: number, { uid, gid }: Owner): boolean {
    try {
      const stats = statSync(`${this.root}/${pid}`);
      return stats.uid === uid && stats.gid === gid;
    } catch {
      return false;
    }
  }

  /** The path of its program. After an upgrade the kernel marks the old path, but it is still the same daemon. */
  executable(folder: string): string | undefined {
    try {
      return readlinkSync(`${this.root}/${folder}/exe`).replace(/ \(deleted\)$/, '');
    } catch {
      return undefined;
    }
  }

  /** For a process whose first thread has exited: another of its threads, with that thread's `stat`. */
  liveThread(pid: number): { id: number; stat: ProcessStat } | undefined {
    try {
      for (const id of readdirSync(`${this.root}/${pid}/task`).map(Number)) {
        const line = this.read(`${pid}/task/${id}`, 'stat');
        const stat = typeof line === 'string' ? undefined : parseStat(line.text);
        if (stat && stat.state !== 'Z' && stat.state !== 'X') return { id, stat };
      }
    } catch (error) {
      classifyReadError(error);
    }
    return undefined;
  }

  release(pid: number): void {
    const descriptor = this.keptOpen.get(pid);
    if (descriptor !== undefined && this.keptOpen.delete(pid)) closeSync(descriptor);
  }

  private readIntoBuffer(descriptor: number): number {
    return readSync(descriptor, this.bytes, 0, this.bytes.length, 0);
  }
}
