import { printable } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';

/** Output is dropped once this much is waiting to be read, so that the monitor neither blocks nor grows. */
const MAX_BACKLOG_BYTES = 16 * 2 ** 20;

let dropping = false;
let closed = false;

// Output may go to a file on a full disk, or to a pipe whose reader has exited. Neither error may crash the monitor,
// which still has notices to send.
process.stdout.on('error', () => (closed = true));
process.stderr.on('error', () => {});

/** Writes lines of diagnostics as they are. */
export function printError(text: string): void {
  if (process.stderr.writableLength < MAX_BACKLOG_BYTES) process.stderr.write(`${text}\n`);
}

export const terminal: Log & { error(text: string): void } = {
  info: (text) => printError(`sysranger: ${printable(text)}`),
  warn: (text) => printError(`sysranger: warning: ${printable(text)}`),
  error: (text) => printError(`sysranger: error: ${text.split('\n').map(printable).join('\n')}`),
};

/** Writes lines of results. */
export function print(lines: readonly string[]): void {
  if (lines.length === 0 || closed) return;
  const full = process.stdout.writableLength > MAX_BACKLOG_BYTES;
  if (full && !dropping) terminal.warn('standard output is not being read, so lines are being dropped');
  dropping = full;
  if (!full) process.stdout.write(`${lines.join('\n')}\n`);
}

/** Waits until all output has been flushed. Returns false if standard output has failed or been closed. */
export async function drained(): Promise<boolean> {
  const pending = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0 && !stream.destroyed);
  await Promise.all(pending.map((stream) => new Promise((resolve) => stream.write('', resolve))));
  return !closed;
}
