// npm run guest: keeps a guest running, for work on the tests that need it.

import { execFileSync } from 'node:child_process';
import { basename, join } from 'node:path';
import { root } from '../pnpm.mjs';
import { Guest } from './guest.mjs';
import { installPackage } from './install-package.mjs';
import { startGuest } from './start.mjs';

const USAGE = `npm run guest                 boots a guest, installs the package, and waits until it is stopped
npm run guest -- run SCRIPT   runs a shell script in it
npm run guest -- install      builds the package, and installs it if it has changed
npm run guest -- stop         stops it

SYSRANGER_GUEST names the guest. The default is the name of this checkout's folder.`;

const RUN_TIMEOUT = 3_600_000;

const name = process.env.SYSRANGER_GUEST || basename(root).replace(/[^\w.-]/g, '-');

const build = () => execFileSync(process.execPath, [join(root, 'scripts/build.mjs')], { stdio: 'inherit' });

async function start() {
  build();
  const { guest, ended } = await startGuest(name);
  // Exiting removes the guest's socket, and ends QEMU.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());
  await installPackage(guest);
  console.error(`The guest is ready. To run tests in it: SYSRANGER_GUEST=${name} npm run test:systemd -- FILE`);
  await ended;
}

/** @param {string} script */
async function run(script) {
  const { status, stdout, stderr } = await new Guest(name).run(script, { timeout: RUN_TIMEOUT });
  process.stdout.write(stdout);
  process.stderr.write(stderr);
  process.exitCode = status;
}

const [command, ...words] = process.argv.slice(2);
try {
  if (command === undefined) await start();
  else if (command === 'run' && words.length > 0) await run(words.join(' '));
  else if (command === 'stop') await new Guest(name).stop();
  else if (command === 'install') {
    build();
    await installPackage(new Guest(name));
  } else throw new Error(USAGE);
} catch (error) {
  console.error(/** @type {Error} */ (error).message);
  // A guest that this process started would keep it alive.
  process.exit(1);
}
