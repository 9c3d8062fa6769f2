import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorText, InputError } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';

// What the file-backed Store and Ledger have in common.

export interface StateFileOptions {
  /** Reads what is there, and keeps all changes in memory. */
  readOnly: boolean;
  reportTrouble: ReportTrouble;
}

export function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException).code === 'ENOENT';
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
  const folder = await open(dirname(path), 'r');
  await folder.sync().finally(() => folder.close());
}

export async function setAside(
  path: string,
  loss: string,
  { readOnly, reportTrouble }: StateFileOptions,
): Promise<void> {
  const aside = `${path}.damaged-${Date.now()}`;
  const fate = readOnly
    ? 'was left as it is'
    : await rename(path, aside).then(
        () => `was set aside as ${aside}`,
        (error) => `could not be set aside (${errorText(error)})`,
      );
  reportTrouble(`damaged ${path}`, `${path} is damaged, and ${fate}. ${loss}`);
}

export function reportWriteError(path: string, error: unknown, { reportTrouble }: StateFileOptions): void {
  const text = `cannot write ${path} (${errorText(error)}). State is kept in memory until it can be written.`;
  reportTrouble('state cannot be written', text);
}
