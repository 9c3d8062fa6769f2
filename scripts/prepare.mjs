// Runs for `npm pack`, for `npm install` and for installs from git.
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { copyDependencies, readManifest } from './dependencies.mjs';
import { root } from './pnpm.mjs';

/**
 * For `npm install -g git+…`, npm first runs an inner install in a temporary clone, and that inherits --global. It
 * deletes the dependencies that the outer install had put in place, and leaves a link to the clone, which is about to
 * be removed. This puts a real folder back, with those dependencies, for the outer install to unpack into.
 */
function mendGlobalInstall() {
  // npm sets _PACOTE_NO_PREPARE_ in the inner install, which must find its link intact when it ends.
  const { npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: inner } = process.env;
  if (!prefix || inner || !basename(root).startsWith('git-clone')) return;
  const installed = join(prefix, 'lib/node_modules', readManifest(root).name);
  if (!existsSync(installed) || !lstatSync(installed).isSymbolicLink()) return;
  if (realpathSync(installed) !== realpathSync(root)) return;
  unlinkSync(installed);
  mkdirSync(installed);
  copyDependencies(root, join(root, 'node_modules'), join(installed, 'node_modules'));
}

await import('./build.mjs');
mendGlobalInstall();
