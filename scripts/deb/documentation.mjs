// Fills /usr/share/doc/sysranger.

import { cpSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { root } from '../pnpm.mjs';
import { PROGRAM_FOLDER } from './contents.mjs';
import { MAINTAINER } from './control.mjs';
import { nodeLicence } from './node.mjs';
import { filesUnder, writeFile } from './tree.mjs';

/** These keep their places relative to each other, so that the links between the pages work. */
const COPIES = ['README.md', 'docs', 'examples', 'types', 'share/cron', 'share/vscode'];

/** @param {string} tree */
function copyright(tree) {
  const modules = join(tree, PROGRAM_FOLDER, 'node_modules');
  const dependencies = filesUnder(modules)
    .filter((path) => /\/licen[cs]e[^/]*$/i.test(path))
    .map((path) => `== ${dirname(path)} ==\n\n${readFileSync(join(modules, path), 'utf8')}`);
  return [
    `== System Ranger ==\n\n${readFileSync(join(root, 'LICENSE'), 'utf8')}`,
    'The package also contains the following software, each under its own licence.\n',
    ...dependencies,
    readFileSync(join(root, 'dist/THIRD-PARTY-LICENCES.txt'), 'utf8'),
    `== Node.js ${process.versions.node} ==\n\n${nodeLicence()}`,
  ].join('\n');
}

/** @param {string} version */
function changelog(version) {
  const { SOURCE_DATE_EPOCH } = process.env;
  const date = SOURCE_DATE_EPOCH ? new Date(Number(SOURCE_DATE_EPOCH) * 1000) : new Date();
  return `sysranger (${version}) unstable; urgency=medium

  * Built with Node.js ${process.versions.node}.

 -- ${MAINTAINER}  ${date.toUTCString().replace('GMT', '+0000')}
`;
}

/**
 * @param {string} tree
 * @param {string} version
 */
export function addDocumentation(tree, version) {
  const folder = join(tree, 'usr/share/doc/sysranger');
  for (const path of COPIES) cpSync(join(root, path), join(folder, path), { recursive: true });
  writeFile(join(folder, 'copyright'), copyright(tree));
  // Debian's name for the file depends on whether the version has a revision, as 1.2.0-1 does.
  const name = version.includes('-') ? 'changelog.Debian.gz' : 'changelog.gz';
  writeFile(join(folder, name), gzipSync(changelog(version), { level: 9 }));
}
