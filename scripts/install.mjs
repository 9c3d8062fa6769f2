import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pnpm, root } from './pnpm.mjs';

/** Installs the workspace's dependencies, unless those of this very lockfile are there. */
export function install() {
  const stampFile = join(root, 'node_modules/.pnpm/sysranger-lockfile');
  const stamp = createHash('sha256')
    .update(readFileSync(join(root, 'pnpm-lock.yaml')))
    .digest('hex');
  // npm leaves this file when it has laid out node_modules in its own way, as `npm install` does before `prepare`.
  const disturbed = existsSync(join(root, 'node_modules/.package-lock.json'));
  if (!disturbed && existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return;

  if (disturbed) rmSync(join(root, 'node_modules'), { recursive: true });
  // No dependency needs its install script, and the project's own `prepare` would lead back here.
  const flags = ['--frozen-lockfile', '--prefer-offline', '--ignore-scripts', '--prod=false', '--reporter=append-only'];
  pnpm(['install', ...flags, '--config.confirmModulesPurge=false', '--config.updateNotifier=false']);
  writeFileSync(stampFile, stamp);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) install();
