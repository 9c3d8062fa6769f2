import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorText, InputError, STATE_DAMAGED } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';

// What the file-backed Store and Ledger have in common.

export interface StateFileOptions {
  /** Reads what is there, and keeps all changes in memory. */
  readOnly: boolean;
  reportTrouble: ReportTrouble;
  endTrouble?(topic: string): void;
  /** Reports a damaged file but does not set it aside, so that the monitor finds it too and tells the administrator. */
  leavesDamage?: boolean;
}

export const WRITE_TOPIC = 'state cannot be written';

/** The stores and ledgers whose last write failed. Those that report to the same place share one trouble. */
const failingWriters = new WeakMap<ReportTrouble, Set<object>>();

export function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ENOENT';
}

export function isDiskFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT'].includes((error as NodeJS.ErrnoException).code ?? '');
}

/** Throws if state was written in a newer format than we know. Such state must not be set aside as damaged. */
export function refuseNewerFormat(path: string, version: unknown, known: number): void {
  if (typeof version !== 'number' || version <= known) return;
  throw new InputError(`${path} has format version ${version}, and this release reads ${known}: upgrade sysranger`);
}

/** Replaces a file atomically: after a crash or a power cut, it has either all the old content or all the new. */
export async function replaceFile(path: string, content: string | Uint8Array): Promise<void> {
  const draft = `${path}.new`;
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const file = await open(draft, 'w', 0o600);
  try {
    await file.writeFile(content);
    await file.datasync();
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  } finally {
    await file.close();
  }
  await syncFolder(dirname(path));
}

export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

export async function setAside(path: string, loss: string, options: StateFileOptions): Promise<void> {
  const { readOnly, leavesDamage, reportTrouble } = options;
  const report = (name: string, fate: string): void =>
    reportTrouble(STATE_DAMAGED.topicFor(name), `${path} is damaged, and ${fate}. ${loss}`);
  if (readOnly || leavesDamage) return report(path, 'was left as it is');
  const aside = `${path}.damaged-${Date.now()}`;
  // The topic has the new name, so that a second loss of the same file is not taken for a repeat of the first.
  await rename(path, aside).then(
    () => report(aside, `was set aside as ${aside}`),
    (error) => report(path, `could not be set aside (${errorText(error)})`),
  );
}

export function reportWriteError(writer: object, path: string, error: unknown, options: StateFileOptions): void {
  const { reportTrouble } = options;
  failingWriters.set(reportTrouble, (failingWriters.get(reportTrouble) ?? new Set()).add(writer));
  const cause = `cannot write ${path} (${errorText(error)})`;
  reportTrouble(WRITE_TOPIC, `${cause}. State is kept in memory until it can be written.`, cause);
}

/**
 * Ends that trouble once no writer fails any more. One that an earlier process reported is ended only by a write that
 * `tookSpace`, since a write to reserved space says nothing of the disk.
 */
export function noteWritten(writer: object, tookSpace: boolean, options: StateFileOptions): void {
  const failing = failingWriters.get(options.reportTrouble);
  const hadFailed = failing?.delete(writer);
  if ((hadFailed || tookSpace) && !failing?.size) options.endTrouble?.(WRITE_TOPIC);
}
