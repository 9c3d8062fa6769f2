import type { BigIntStats } from 'node:fs';
import { open, readFile, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { State } from '@sysranger/pipeline';
import type { ReportTrouble } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';

const RUNS_KEPT = 16;
const MARK_FILE = 'mark';
const MARK_VERSION = 1;
/** The mark is renewed this often, so that even a copy from the same run, put back in place, differs from it. */
const RENEW_MS = 10 * 60_000;

/** Adds a run to those that the agent remembers, and returns them all. A command for any of them is this agent's. */
export function rememberRun(ledger: Ledger, run: string): Set<string> {
  const table = ledger.table<string[]>('about');
  const runs = [...(table.get('runs') ?? []).slice(1 - RUNS_KEPT), run];
  table.set('runs', runs);
  return new Set(runs);
}

const markOf = ({ ino, birthtimeNs }: BigIntStats): string => `sysranger mark ${MARK_VERSION} ${ino} ${birthtimeNs}\n`;

/**
 * Whether the state directory is a copy. It holds a file that names its own inode and time of creation, which no
 * program that copies files can preserve.
 */
async function isCopiedState(folder: string): Promise<boolean> {
  const path = join(folder, MARK_FILE);
  try {
    const text = await readFile(path, 'utf8');
    return text.startsWith(`sysranger mark ${MARK_VERSION} `) && text !== markOf(await stat(path, { bigint: true }));
  } catch {
    return false;
  }
}

async function writeMark(folder: string): Promise<void> {
  const path = join(folder, MARK_FILE);
  try {
    const file = await open(`${path}.new`, 'w', 0o600);
    await file
      .stat({ bigint: true })
      .then((stats) => file.writeFile(markOf(stats)))
      .finally(() => file.close());
    await rename(`${path}.new`, path);
  } catch {
    // A disk that cannot be written is reported when the ledger is.
  }
}

/**
 * Marks the state directory as the original. If it was a copy, its positions in logs are forgotten, since the lines
 * after them may have been reported long ago. Returns a function to call when the agent stops.
 */
export async function claimState(
  folder: string,
  { tails }: State,
  reportTrouble: ReportTrouble,
): Promise<() => Promise<void>> {
  if (await isCopiedState(folder)) {
    const logs = [...(await tails.list()).keys()];
    for (const key of logs) await tails.delete(key);
    const text = `the state directory ${folder} was restored or moved. So that no line is reported twice, logs are read from their present end; lines written while the agent was stopped are not read`;
    if (logs.length > 0) reportTrouble('state is a copy', text);
  }
  await writeMark(folder);
  const timer = setInterval(writeMark, RENEW_MS, folder).unref();
  return () => {
    clearInterval(timer);
    return writeMark(folder);
  };
}
