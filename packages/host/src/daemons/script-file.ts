import { constants } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { findProgram } from '../command.ts';
import { abandonAfter, canRiskCall } from '../stuck-calls.ts';
import { INLINE_CODE, isKnownInterpreter } from './other-names.ts';

/** As much of a `#!` line as Linux reads. */
const LINE_BYTES = 256;
const READ_TIMEOUT_MS = 2000;

/** The words of a file's `#!` line, which are none if it is not a script. */
type FirstLine = string[] | 'absent' | 'unreadable';

async function readFirstLine(path: string): Promise<string[]> {
  // Any user can put a path in a command line. Devices, and the empty-looking files of /proc, are not even opened.
  const stats = await stat(path);
  if (!stats.isFile() || stats.size === 0) return [];
  const file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(LINE_BYTES), 0, LINE_BYTES, 0);
    const [, line = ''] = /^#!(.*)/.exec(buffer.toString('utf8', 0, bytesRead)) ?? [];
    return line.split(/\s+/).filter(Boolean);
  } finally {
    await file.close();
  }
}

async function firstLineOf(path: string): Promise<FirstLine> {
  if (!canRiskCall()) return 'unreadable';
  try {
    const line = await abandonAfter(READ_TIMEOUT_MS, readFirstLine(path));
    return line === 'stuck' ? 'unreadable' : line;
  } catch (error) {
    return ['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '') ? 'absent' : 'unreadable';
  }
}

function interpreterOf([program = '', ...args]: string[]): string | undefined {
  return basename(program) === 'env' ? args.find((arg) => !arg.startsWith('-') && !arg.includes('=')) : program;
}

/** An interpreter that is itself a script may have become any other program, as groovy becomes java. */
async function isWrapper(interpreter: string): Promise<boolean> {
  const path = isKnownInterpreter(basename(interpreter)) ? undefined : findProgram(interpreter);
  const line = path === undefined ? [] : await firstLineOf(path);
  return Array.isArray(line) && line.length > 0;
}

/**
 * Whether a process runs the script that is `words[place]` of its command line. It does if the script's `#!` line names
 * the process's program, whatever language that is. Null if it cannot be told.
 */
export async function runsScript(pid: number, words: string[], place: number): Promise<boolean | null> {
  const [program = '', ...before] = words.slice(0, place);
  const script = words[place] ?? '';
  const isOption = (word: string): boolean => word.startsWith('-') && !INLINE_CODE.test(word);
  const line = await firstLineOf(script.startsWith('/') ? script : `/proc/${pid}/cwd/${script}`);
  if (!Array.isArray(line)) {
    // A daemon that was started as ./x has usually changed its directory since.
    const mayExist = line === 'absent' ? script.startsWith('.') : script.includes('/');
    return mayExist && before.every(isOption) ? null : false;
  }
  const interpreter = line.length > 0 ? interpreterOf(line) : undefined;
  if (!interpreter) return false;
  if (basename(interpreter) !== basename(program)) return (await isWrapper(interpreter)) ? null : false;
  const isForInterpreter = (word: string): boolean => isOption(word) || line.includes(word);
  if (before.every(isForInterpreter)) return true;
  // A word after an option may be that option's value, or another script that was given this one to read.
  return before.every((word, i) => isForInterpreter(word) || isOption(before[i - 1] ?? '')) ? null : false;
}
