import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { ROOT } from './sandbox.ts';

export const RELEASES = { '0.1.0': 'abd47e0', '0.2.0': '839ad36' };

const CACHE = `${process.env.XDG_CACHE_HOME || `${process.env.HOME}/.cache`}/sysranger`;

/** Builds a release, unless an earlier run has, and returns the path of its command. */
export function buildRelease(release) {
  const folder = `${CACHE}/release-${RELEASES[release]}`;
  const command = `${folder}/dist/sysranger.cjs`;
  if (existsSync(command)) return command;
  mkdirSync(CACHE, { recursive: true });
  // Another test file may be building the same release.
  const scratch = mkdtempSync(`${folder}-`);
  const script = 'git archive "$0" | tar -x -C "$1" && cd "$1" && npm run build';
  execFileSync('sh', ['-c', script, RELEASES[release], scratch], { cwd: ROOT });
  if (existsSync(command)) rmSync(scratch, { recursive: true });
  else {
    rmSync(folder, { recursive: true, force: true });
    renameSync(scratch, folder);
  }
  return command;
}
