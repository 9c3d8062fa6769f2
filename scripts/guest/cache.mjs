import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** It is outside the checkout, so that every checkout of one user shares it. */
export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'sysranger');

/**
 * Returns the folder in the cache that holds what a recipe makes, and makes it if it is not there. The folder appears
 * only when it is complete, so an interrupted build is never used, and two builds at once do not disturb each other.
 * @param {string} name
 * @param {unknown} recipe all that the result depends on
 * @param {(folder: string) => void} make
 */
export function cached(name, recipe, make) {
  const hash = createHash('sha256').update(JSON.stringify(recipe)).digest('hex');
  const target = join(CACHE, `${name}-${hash.slice(0, 12)}`);
  if (existsSync(target)) return target;
  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(join(CACHE, 'unfinished-'));
  try {
    make(work);
    if (!existsSync(target)) renameSync(work, target);
    return target;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
