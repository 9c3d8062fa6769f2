import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { baseSystem } from './base-system.mjs';
import { cached } from './cache.mjs';

const FILES = fileURLToPath(new URL('files', import.meta.url));

/** Returns the guest's kernel and disk, and builds them if they are not cached. Our own package is not on the disk. */
export function guestImage() {
  const base = baseSystem();
  const files = readdirSync(FILES)
    .sort()
    .map((name) => readFileSync(join(FILES, name), 'utf8'));
  const folder = cached('image', [basename(dirname(base)), files], (work) => {
    console.error("Making the guest's disk.");
    execFileSync('fakeroot', ['sh', join(FILES, 'make-disk.sh'), base, work], { stdio: ['ignore', 2, 2] });
  });
  return { kernel: join(folder, 'kernel'), disk: join(folder, 'disk') };
}
