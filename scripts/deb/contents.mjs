// Puts the command, and the files that other programs read, in their places in the package.

import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { copyDependencies, readManifest } from '../dependencies.mjs';
import { root } from '../pnpm.mjs';
import { filesUnder, pathsUnder, writeFile } from './tree.mjs';

export const PROGRAM_FOLDER = 'usr/lib/sysranger';
export const UNIT_FOLDER = 'usr/lib/systemd/system';

/** By its place in the package, each file or folder of the checkout that is copied as it is. */
const COPIES = {
  [`${PROGRAM_FOLDER}/dist`]: 'dist',
  [UNIT_FOLDER]: 'share/systemd',
  'etc/sysranger/site.rules': 'scripts/deb/files/site.rules',
  'usr/share/bash-completion/completions/sysranger': 'share/completion/sysranger',
  'usr/share/lintian/overrides/sysranger': 'scripts/deb/files/lintian-overrides',
  'usr/share/vim/vimfiles': 'share/vim',
};

/** What a dependency needs at run time, and its licence. The rest is documentation, types and C++ source. */
const NEEDED_FILE = /\.([cm]?js|json|node)$|\/licen[cs]e[^/]*$/i;
const UNNEEDED_FOLDER = /\/(benchmark|docs?|examples|scripts|test|test-jest|vendor|musl_\w+|[\w-]+-musl)$/;

/** @param {string} modules */
function addDependencies(modules) {
  copyDependencies(root, join(root, 'node_modules'), modules);
  for (const path of filesUnder(modules)) {
    if (NEEDED_FILE.test(path)) chmodSync(join(modules, path), 0o644);
    else rmSync(join(modules, path));
  }
  const folders = pathsUnder(modules).filter((path) => !NEEDED_FILE.test(path));
  const unneeded = folders.filter((path) => UNNEEDED_FOLDER.test(path) || filesUnder(join(modules, path)).length === 0);
  for (const path of unneeded) rmSync(join(modules, path), { recursive: true, force: true });
}

/**
 * The launcher names the private Node as its interpreter. So no wrapper runs, the kernel calls the process sysranger,
 * and the PATH that the monitor's children inherit is unchanged.
 * @param {string} tree
 */
function addCommand(tree) {
  const folder = join(tree, PROGRAM_FOLDER);
  cpSync(process.execPath, join(folder, 'node'));
  // Node reads "type" to know that the .js files in dist/ are modules.
  const { name, version, type, bin } = readManifest(root);
  writeFile(join(folder, 'package.json'), `${JSON.stringify({ name, version, type }, null, 2)}\n`);
  const launcher = join(folder, bin.sysranger);
  writeFile(launcher, readFileSync(launcher, 'utf8').replace(/^#!.*/, `#!/${PROGRAM_FOLDER}/node`));
  mkdirSync(join(tree, 'usr/bin'));
  symlinkSync(`../lib/sysranger/${bin.sysranger}`, join(tree, 'usr/bin/sysranger'));
}

/** @param {string} tree */
export function addContents(tree) {
  for (const [to, from] of Object.entries(COPIES)) cpSync(join(root, from), join(tree, to), { recursive: true });
  addCommand(tree);
  addDependencies(join(tree, PROGRAM_FOLDER, 'node_modules'));
  for (const page of filesUnder(join(root, 'share/man'))) {
    const text = readFileSync(join(root, 'share/man', page));
    writeFile(join(tree, 'usr/share/man', `${page}.gz`), gzipSync(text, { level: 9 }));
  }
}
