// Writes the package's DEBIAN folder: what dpkg knows about it, and the scripts that dpkg runs.

import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../pnpm.mjs';
import { PROGRAM_FOLDER, UNIT_FOLDER } from './contents.mjs';
import { filesUnder, writeFile } from './tree.mjs';

/** dpkg wants an address. The project has none, and .invalid is the domain that is reserved for saying so. */
export const MAINTAINER = 'System Ranger <sysranger@system-ranger.invalid>';

const DESCRIPTION = `host monitor that makes repairs by rules
 System Ranger watches processes, users, disks, files and services. Its rules
 can mail, page, renice, kill and restart, with guards against mail storms and
 wrong kills. It runs on one host with no server, or on a fleet over NATS.
 .
 The package has its own copy of Node.js. It starts no service by itself, and
 the rules that it installs repair nothing.`;

/**
 * The packages, with their least versions, that have the libraries which Node and the native addons load.
 * @param {string} tree a folder debian/NAME, as dpkg-shlibdeps expects
 * @param {string[]} files
 */
function libraryDependencies(tree, files) {
  const binaries = files.filter((path) => path === `${PROGRAM_FOLDER}/node` || path.endsWith('.node'));
  writeFile(join(tree, '../control'), 'Source: sysranger\n');
  const output = execFileSync('dpkg-shlibdeps', ['-O', '--warnings=0', ...binaries.map((path) => join(tree, path))], {
    cwd: join(tree, '../..'),
    encoding: 'utf8',
    stdio: 'pipe',
  });
  return output.trim().replace('shlibs:Depends=', '');
}

/**
 * @param {string} tree
 * @param {string} version
 * @param {string} architecture
 */
export function addControlFiles(tree, version, architecture) {
  const files = filesUnder(tree);
  /** @type {(name: string, lines: string[]) => void} */
  const writeLines = (name, lines) => writeFile(join(tree, 'DEBIAN', name), `${lines.join('\n')}\n`);

  const isConffile = (/** @type {string} */ path) => path.startsWith('etc/');
  const md5 = (/** @type {string} */ path) =>
    createHash('md5')
      .update(readFileSync(join(tree, path)))
      .digest('hex');
  writeLines(
    'conffiles',
    files.filter(isConffile).map((path) => `/${path}`),
  );
  writeLines(
    'md5sums',
    files.filter((path) => !isConffile(path)).map((path) => `${md5(path)}  ${path}`),
  );

  const units = readdirSync(join(tree, UNIT_FOLDER)).filter((name) => name.endsWith('.service'));
  for (const name of ['postinst', 'prerm', 'postrm']) {
    const script = readFileSync(join(root, 'scripts/deb/files', name), 'utf8');
    writeFile(join(tree, 'DEBIAN', name), script.replace('@UNITS@', units.join(' ')), 0o755);
  }

  writeLines('control', [
    'Package: sysranger',
    `Version: ${version}`,
    `Architecture: ${architecture}`,
    `Maintainer: ${MAINTAINER}`,
    `Installed-Size: ${files.reduce((sum, path) => sum + Math.ceil(statSync(join(tree, path)).size / 1024), 0)}`,
    `Depends: ${libraryDependencies(tree, files)}`,
    'Suggests: default-mta | mail-transport-agent, iputils-ping, nats-server',
    'Section: admin',
    'Priority: optional',
    `Description: ${DESCRIPTION}`,
  ]);
}
