import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, lstatSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { readManifest } from '../dependencies.mjs';
import { root } from '../pnpm.mjs';
import { requirePrograms } from '../requirements.mjs';
import { addContents } from './contents.mjs';
import { addControlFiles } from './control.mjs';
import { addDocumentation } from './documentation.mjs';
import { requireSelfContainedNode } from './node.mjs';
import { pathsUnder } from './tree.mjs';

/**
 * Gives each file Debian's usual mode, whatever the umask of the user who builds.
 * @param {string} tree
 */
function setModes(tree) {
  for (const path of ['.', ...pathsUnder(tree)].map((one) => join(tree, one))) {
    const status = lstatSync(path);
    const isProgram = (status.mode & 0o100) !== 0 && !path.endsWith('.node');
    if (!status.isSymbolicLink()) chmodSync(path, status.isDirectory() || isProgram ? 0o755 : 0o644);
  }
}

/** @param {string} version */
function requireValidVersion(version) {
  if (spawnSync('dpkg', ['--validate-version', '--', version]).status !== 0)
    throw new Error(`"${version}" is not a Debian version. One looks like 1.2.0 or 1.2.0+site1.`);
}

/**
 * Builds the Debian package from dist/ and the Node that runs this, and returns its path.
 * @param {{ version?: string, compression?: string, output?: string }} options
 */
export function buildPackage({
  // Debian sorts 1.0.0~rc.1 before 1.0.0, as npm does 1.0.0-rc.1.
  version = String(readManifest(root).version).replace('-', '~'),
  compression = 'xz',
  output = join(root, 'build'),
} = {}) {
  requirePrograms('Building the Debian package', { 'dpkg-deb': 'dpkg', 'dpkg-shlibdeps': 'dpkg-dev' });
  requireSelfContainedNode();
  requireValidVersion(version);
  const architecture = execFileSync('dpkg', ['--print-architecture'], { encoding: 'utf8' }).trim();

  mkdirSync(output, { recursive: true });
  const work = mkdtempSync(resolve(output, 'unfinished-'));
  try {
    const tree = join(work, 'debian/sysranger');
    const unfinished = join(work, 'package.deb');
    addContents(tree);
    addDocumentation(tree, version);
    addControlFiles(tree, version, architecture);
    setModes(tree);
    execFileSync('dpkg-deb', ['--root-owner-group', `-Z${compression}`, '--build', tree, unfinished], {
      stdio: 'pipe',
    });
    const file = resolve(output, `sysranger_${version.replace(/^\d+:/, '')}_${architecture}.deb`);
    renameSync(unfinished, file);
    return file;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
