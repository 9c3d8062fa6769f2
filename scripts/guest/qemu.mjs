import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { onFrames } from './frames.mjs';

const MEMORY = '1536M';
const PROCESSORS = '2';
const CONSOLE_TAIL = 4000;

/** KVM can start and then hang. When it works, the guest boots in a few seconds. */
const BOOT_SECONDS = { kvm: 20, tcg: 300 };

/** The kernel has the NVMe and ext4 drivers built in, so it needs no initramfs. */
const KERNEL_ARGUMENTS = [
  'root=/dev/nvme0n1 rootfstype=ext4 rootwait rw console=ttyS0 quiet panic=-1',
  'mitigations=off audit=0 apparmor=0 init_on_alloc=0 cryptomgr.notests no_timer_check tsc=reliable',
].join(' ');

/**
 * @typedef {{ kernel: string, disk: string }} Image
 * @typedef {object} Machine
 * @property {'kvm' | 'tcg'} accelerator
 * @property {import('node:stream').Duplex} port the other end of the agent's serial port
 * @property {Promise<string>} ended resolves when QEMU has ended, with the last of what it and the kernel printed
 * @property {() => Promise<unknown>} stop
 */

/** @type {(image: Image, accelerator: 'kvm' | 'tcg') => string[]} */
const qemuArguments = ({ kernel, disk }, accelerator) => [
  ...['-nodefaults', '-no-user-config', '-no-reboot', '-display', 'none', '-nic', 'none', '-serial', 'stdio'],
  ...['-accel', accelerator, '-cpu', accelerator === 'kvm' ? 'host' : 'Nehalem', '-smp', PROCESSORS, '-m', MEMORY],
  ...['-kernel', kernel, '-append', KERNEL_ARGUMENTS],
  ...['-drive', `id=root,if=none,format=raw,snapshot=on,cache=unsafe,file=${disk.replaceAll(',', ',,')}`],
  ...['-device', 'nvme,drive=root,serial=root', '-device', 'virtio-serial-pci'],
  ...['-chardev', 'socket,id=agent,fd=3', '-device', 'virtserialport,chardev=agent,nr=1'],
];

/** @type {(image: Image, accelerator: 'kvm' | 'tcg') => Promise<Machine>} */
async function bootWith(image, accelerator) {
  // setpriv becomes QEMU, and has the kernel kill it when this process ends, however that comes about.
  const command = ['--pdeathsig', 'KILL', 'qemu-system-x86_64', ...qemuArguments(image, accelerator)];
  const qemu = spawn('setpriv', command, { stdio: ['ignore', 'pipe', 'pipe', 'pipe'] });
  const port = /** @type {import('node:stream').Duplex} */ (qemu.stdio[3]);
  // The port fails only when QEMU ends, and that is reported.
  port.on('error', () => {});
  let printed = '';
  for (const stream of [qemu.stdout, qemu.stderr])
    stream?.on('data', (chunk) => (printed = `${printed}${chunk}`.slice(-CONSOLE_TAIL)));
  /** @type {Promise<string>} */
  const ended = new Promise((resolve) => qemu.on('close', () => resolve(printed)));
  const stop = () => {
    qemu.kill('SIGKILL');
    return ended;
  };

  const timer = setTimeout(stop, BOOT_SECONDS[accelerator] * 1000);
  const booted = await Promise.race([new Promise((resolve) => onFrames(port, resolve)), ended.then(() => false)]);
  clearTimeout(timer);
  if (!booted) throw new Error(`The guest did not boot. QEMU and its console printed:\n${printed}`);
  port.removeAllListeners('data');
  return { accelerator, port, ended, stop };
}

/**
 * Resolves once the agent in the guest has started. It uses KVM if that works, and software emulation otherwise.
 * @param {Image} image
 */
export function boot(image) {
  const processorHasVirtualization = /^flags.* (vmx|svm)\b/m.test(readFileSync('/proc/cpuinfo', 'utf8'));
  if (!processorHasVirtualization) return bootWith(image, 'tcg');
  return bootWith(image, 'kvm').catch(() => bootWith(image, 'tcg'));
}
