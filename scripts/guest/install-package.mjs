import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildPackage } from '../deb/package.mjs';
import { filesUnder } from '../deb/tree.mjs';
import { root } from '../pnpm.mjs';

/** Where the package under test is in the guest. */
export const PACKAGE = '/root/sysranger.deb';

const STAMP = '/root/installed-build';
const FILE_LIST = '/var/lib/dpkg/info/sysranger.list';

/**
 * Builds the package from dist/, and copies it into the guest.
 * @param {import('./guest.mjs').Guest} guest
 * @param {string} path
 * @param {string} [version]
 */
export function sendPackage(guest, path, version) {
  const output = mkdtempSync(join(tmpdir(), 'sysranger-package-'));
  try {
    // An emulated processor would take longer to decompress it than to receive it whole.
    return guest.write(path, readFileSync(buildPackage({ version, compression: 'none', output })));
  } finally {
    rmSync(output, { recursive: true, force: true });
  }
}

/** A hash of what the package is built from, but for its documentation and the compile cache, which varies. */
function buildHash() {
  const hash = createHash('sha256')
    .update(process.version)
    .update(readFileSync(join(root, 'pnpm-lock.yaml')));
  for (const folder of ['dist', 'share', 'examples', 'scripts/deb'].map((name) => join(root, name)))
    for (const path of filesUnder(folder).filter((name) => !name.endsWith('.v8')))
      hash.update(path).update(readFileSync(join(folder, path)));
  return hash.digest('hex');
}

/**
 * Purges any earlier build of the package and installs the present one, unless the guest has it already.
 * @param {import('./guest.mjs').Guest} guest
 */
export async function installPackage(guest) {
  const began = Date.now();
  const hash = buildHash();
  // dpkg rewrites its list of the package's files whenever a test upgrades or removes the package.
  const unchanged = await guest.run(`grep -qx ${hash} ${STAMP}; test ${FILE_LIST} -ot ${STAMP}; test -e ${FILE_LIST}`);
  if (unchanged.status === 0) return console.error('The guest already has this build of the package.');
  await sendPackage(guest, PACKAGE);
  await guest.sh(`dpkg --purge sysranger; dpkg --install ${PACKAGE}; echo ${hash} >${STAMP}`);
  console.error(`The package was built and installed in ${Math.round((Date.now() - began) / 1000)} s.`);
}
