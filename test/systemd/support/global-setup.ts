import { Guest } from '../../../scripts/guest/guest.mjs';
import { installPackage } from '../../../scripts/guest/install-package.mjs';
import { isRunning } from '../../../scripts/guest/relay.mjs';
import { startGuest } from '../../../scripts/guest/start.mjs';

/** Installs the package in the guest that SYSRANGER_GUEST names, or else in one that is booted for this run. */
export default async function setup(project) {
  const kept = process.env.SYSRANGER_GUEST;
  if (kept && !(await isRunning(kept)))
    throw new Error(`SYSRANGER_GUEST is "${kept}", but no such guest is running. Start it with: npm run guest`);
  const guest = kept ? new Guest(kept) : (await startGuest(`test-${process.pid}`)).guest;
  const teardown = async () => {
    if (!kept && (await isRunning(guest.name))) await guest.stop();
  };
  try {
    await installPackage(guest);
  } catch (error) {
    await teardown();
    throw error;
  }
  project.provide('guest', guest.name);
  return teardown;
}
