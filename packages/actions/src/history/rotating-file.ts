import { closeSync, constants, fstatSync, ftruncateSync, openSync, readSync, renameSync, writeFileSync } from 'node:fs';
import { isMissing } from '@sysranger/state';

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_RDWR } = constants;
const FILE_BYTES = 8 * 2 ** 20;
const FILES = 4;

/** The files of one log, oldest first. */
export function generationsOf(path: string): string[] {
  return Array.from({ length: FILES }, (_, i) => (i === FILES - 1 ? path : `${path}.${FILES - 1 - i}`));
}

function rotate(path: string): void {
  const names = generationsOf(path);
  for (const [i, name] of names.slice(1).entries()) {
    try {
      renameSync(name, names[i] ?? name);
    } catch (error) {
      if (!isMissing(error)) throw error;
    }
  }
}

function endsMidLine(descriptor: number, size: number): boolean {
  const last = Buffer.alloc(1);
  return size > 0 && readSync(descriptor, last, 0, 1, size - 1) === 1 && last[0] !== 10;
}

/** Appends whole lines or nothing to a log that only its owner can read. Rotates at `fileBytes`, keeping four files. */
export function appendLines(path: string, lines: readonly string[], fileBytes: number = FILE_BYTES): void {
  // Someone may have replaced the log with a symbolic link or a FIFO. Root must not follow the one or block on the
  // other.
  const descriptor = openSync(path, O_RDWR | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK, 0o600);
  try {
    const stats = fstatSync(descriptor);
    if (!stats.isFile()) throw new Error(`${path} is not a regular file`);
    const text = `${endsMidLine(descriptor, stats.size) ? '\n' : ''}${lines.join('\n')}\n`;
    try {
      writeFileSync(descriptor, text);
    } catch (error) {
      ftruncateSync(descriptor, stats.size);
      throw error;
    }
    if (stats.size + Buffer.byteLength(text) >= fileBytes) rotate(path);
  } finally {
    closeSync(descriptor);
  }
}
