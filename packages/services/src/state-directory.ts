import {
  accessSync,
  chmodSync,
  constants,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statfsSync,
  statSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { describeFileError, lockDirectory } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import { refuseNewerFormat, replaceFile, WRITE_TOPIC } from '@sysranger/state';

/** The version of the directory's layout. Each file in it has a version of its own. */
const VERSION = 1;
const FORMAT_FILE = 'format';
/**
 * Errors that mean a full or failing disk. The monitor keeps running so that it can report those, whereas any other
 * error means that it was started wrongly.
 */
const DISK_FAULTS = new Set(['ENOSPC', 'EDQUOT', 'EROFS', 'EIO']);

export function stateFolder(given: string | undefined): string {
  if (given) return resolve(given);
  if (process.geteuid?.() === 0) return '/var/lib/sysranger';
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'sysranger');
}

export function checkStateFormat(folder: string): void {
  const path = join(folder, FORMAT_FILE);
  if (existsSync(path))
    refuseNewerFormat(folder, Number(/^sysranger state (\d+)/.exec(readFileSync(path, 'utf8'))?.[1] ?? 0), VERSION);
}

/**
 * Returns whether the directory should be made private (mode 700), and throws if it is unsafe to use. Anyone who can
 * write to it could choose which notices root sends, and which it holds back.
 */
function mustBeMadePrivate(folder: string): boolean {
  const { uid, mode } = statSync(folder);
  if (uid !== process.geteuid?.()) throw new Error('it belongs to another user');
  // We must not change the mode of a directory that is also used for other things, such as /tmp.
  const isOurs = existsSync(join(folder, FORMAT_FILE)) || readdirSync(folder).length === 0;
  if (mode & 0o077 && isOurs && !(mode & 0o1000)) return true;
  if (mode & 0o022) throw new Error('other users can write to it; choose a directory of its own');
  return false;
}

/**
 * Makes the directory ready for writing, and returns whether it exists. A disk fault is reported as a trouble, and any
 * other error is thrown.
 */
export async function prepareStateFolder(folder: string, reportTrouble: ReportTrouble): Promise<boolean> {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    checkStateFormat(folder);
    if (mustBeMadePrivate(folder)) chmodSync(folder, 0o700);
    if (!existsSync(join(folder, FORMAT_FILE)))
      await replaceFile(join(folder, FORMAT_FILE), `sysranger state ${VERSION}\n`);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const text = `cannot use the state directory ${folder}: ${describeFileError(error)}`;
    if (!DISK_FAULTS.has((error as NodeJS.ErrnoException).code ?? '')) throw new InputError(text);
    reportTrouble(WRITE_TOPIC, `${text}. State is kept in memory.`, text);
  }
  return existsSync(folder);
}

export class StateFolderBusy extends InputError {}

/** Two monitors on one directory would each send every notice, and write over each other's state. */
export function lockStateFolder(folder: string, warn: (text: string) => void): void {
  const lock = lockDirectory(folder);
  if (lock === 'busy')
    throw new StateFolderBusy(
      `another sysranger is using the state directory ${folder}; stop it, or give this one its own --state-dir`,
    );
  if (lock === 'unsupported') warn(`cannot lock ${folder}, so see to it that no other sysranger uses it`);
}

/** For a command that reads what a monitor has stored. */
export function existingStateFolder(given: string | undefined): string {
  const folder = stateFolder(given);
  if (!existsSync(folder))
    throw new InputError(`there is no state directory ${folder}; name the monitor's with --state-dir`);
  try {
    readdirSync(folder);
  } catch (error) {
    throw new InputError(`cannot read the state directory ${folder}: ${describeFileError(error)}`);
  }
  checkStateFormat(folder);
  return folder;
}

/** Says whether a monitor could use the directory, and throws if it could not. It changes nothing. */
export function inspectStateFolder(folder: string): string {
  let nearest = folder;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  try {
    if (!statSync(nearest).isDirectory()) throw new Error(`${nearest} is not a directory`);
    accessSync(nearest, constants.W_OK | constants.X_OK);
    if (nearest === folder) mustBeMadePrivate(folder);
  } catch (error) {
    throw new InputError(`cannot use ${folder}: ${describeFileError(error)}`);
  }
  checkStateFormat(folder);
  const { bavail, bsize } = statfsSync(nearest);
  if (bavail * bsize < 2 ** 20) throw new InputError(`the filesystem of ${folder} is full`);
  return `${folder} ${nearest === folder ? 'can be written' : 'will be made'}`;
}
