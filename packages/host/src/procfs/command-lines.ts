import { closeSync, openSync, read } from 'node:fs';
import { MAX_COMMAND_BYTES } from '../source.ts';
import { abandonAfter, canRiskCall } from '../stuck-calls.ts';
import { parseCmdline } from './parse-process.ts';
import { classifyReadError } from './proc-files.ts';

const DEADLINE_MS = 2000;

/**
 * Reads command lines on another thread, with a deadline. A command line is in its process's own memory, so the read
 * blocks if that memory is mapped from a hung mount. Any user can arrange this, and it is what makes ps hang.
 */
export class CommandLines {
  /** The uids that have a read stuck. No more of their command lines are read until it returns. */
  private readonly blocked = new Set<number | null>();
  private spareBuffer?: Buffer;

  constructor(private readonly root: string) {}

  /** Undefined if it cannot be read. */
  async read(folder: string, uid: number | null): Promise<string[] | undefined> {
    if (this.blocked.has(uid) || !canRiskCall()) return undefined;
    try {
      const descriptor = openSync(`${this.root}/${folder}/cmdline`, 'r');
      const buffer = this.spareBuffer ?? Buffer.allocUnsafe(MAX_COMMAND_BYTES + 1);
      this.spareBuffer = undefined;
      const reading = new Promise<number>((resolve, reject) =>
        read(descriptor, buffer, 0, buffer.length, null, (error, length) => {
          closeSync(descriptor);
          return error ? reject(error) : resolve(length);
        }),
      );
      const length = await abandonAfter(DEADLINE_MS, reading);
      if (length !== 'stuck') {
        this.spareBuffer = buffer;
        return parseCmdline(buffer.subarray(0, length));
      }
      this.blocked.add(uid);
      reading.catch(() => {}).finally(() => this.blocked.delete(uid));
    } catch (error) {
      classifyReadError(error);
    }
    return undefined;
  }
}
