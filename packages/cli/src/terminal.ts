import { fstatSync } from 'node:fs';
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

/** The priorities of syslog(3). The journal takes them from the start of a line. */
const PRIORITIES = { error: 3, warning: 4, info: 6 };

/** systemd names the journal's socket in this variable, and a child whose output goes elsewhere inherits that too. */
function isJournal(): boolean {
  const { JOURNAL_STREAM } = process.env;
  const { dev, ino } = JOURNAL_STREAM ? fstatSync(2, { bigint: true }) : {};
  return JOURNAL_STREAM === `${dev}:${ino}`;
}

const toJournal = isJournal();

/** Writes lines of diagnostics as they are. Only the journal shows their level. */
export function printError(text: string, level: keyof typeof PRIORITIES = 'info'): void {
  const lines = toJournal ? text.replace(/^/gm, `<${PRIORITIES[level]}>`) : text;
  if (process.stderr.writableLength < MAX_BACKLOG_BYTES) process.stderr.write(`${lines}\n`);
}

/** The journal has the program's name and the level as fields of their own. */
function report(level: keyof typeof PRIORITIES, text: string): void {
  printError(toJournal ? text : `sysranger: ${level === 'info' ? '' : `${level}: `}${text}`, level);
}

export const terminal: Log & { error(text: string): void } = {
  info: (text) => report('info', printable(text)),
  warn: (text) => report('warning', printable(text)),
  error: (text) => report('error', text.split('\n').map(printable).join('\n')),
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
