import { requirePrograms } from '../requirements.mjs';
import { Guest } from './guest.mjs';
import { guestImage } from './image.mjs';
import { boot } from './qemu.mjs';
import { isRunning, relay } from './relay.mjs';

const PROGRAMS = {
  'qemu-system-x86_64': 'qemu-system-x86',
  mmdebstrap: 'mmdebstrap',
  mke2fs: 'e2fsprogs',
  fakeroot: 'fakeroot',
  setpriv: 'util-linux',
  'dpkg-shlibdeps': 'dpkg-dev',
  // Without root, mmdebstrap works in a user namespace.
  ...(process.getuid?.() === 0 ? {} : { newuidmap: 'uidmap' }),
};

/**
 * Boots a guest that runs until it is stopped or this process ends. Our package is not yet installed in it.
 * @param {string} name
 */
export async function startGuest(name) {
  // The guest's package holds this machine's Node.
  if (process.platform !== 'linux' || process.arch !== 'x64') throw new Error('The guest needs Linux on x86-64.');
  requirePrograms('The guest', PROGRAMS);
  if (await isRunning(name)) throw new Error(`A guest named "${name}" is already running.`);
  const image = guestImage();

  const began = Date.now();
  const machine = await boot(image);
  const guest = new Guest(name);
  try {
    await relay(name, machine);
    await guest.sh('systemctl is-system-running --wait || { systemctl --failed; exit 1; }');
  } catch (error) {
    await machine.stop();
    throw error;
  }
  const how = machine.accelerator === 'kvm' ? 'KVM' : 'software emulation';
  console.error(`The guest booted in ${Math.round((Date.now() - began) / 1000)} s, with ${how}.`);
  return { guest, ended: machine.ended };
}
