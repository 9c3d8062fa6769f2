import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';

// The system calls that Node lacks, through koffi. It is an optional dependency, so each has a plainer fallback.

const MLOCK_ONFAULT = 1;
/** These two have the same numbers on every architecture that Node runs on. */
const SYS_PIDFD_SEND_SIGNAL = 424;
const SYS_PIDFD_OPEN = 434;
const LOCK_EX = 2;
const LOCK_NB = 4;
const F_SETFD = 2;
const FD_CLOEXEC = 1;

interface Libc {
  syscall(number: number, a: number, b: number, c: number, d: number): number;
  flock(descriptor: number, operation: number): number;
  fcntl(descriptor: number, command: number, type: 'int', value: number): number;
  clockTime(clock: number, time: BigInt64Array): number;
  socket(domain: number, type: number, protocol: number): number;
  sendto(socket: number, data: Buffer, size: number, flags: number, address: Buffer, addressSize: number): number;
  exit(status: number): void;
  mlock2(address: bigint, size: bigint, flags: number): number;
  adjtimex(timex: Buffer): number;
  errno(): number;
}

let libc: Libc | null | undefined;

function loadLibc(): Libc | null {
  if (libc !== undefined) return libc;
  try {
    const koffi: typeof import('koffi') = createRequire(import.meta.url)('koffi');
    const self = koffi.load(null);
    let adjtimex: Libc['adjtimex'] | undefined;
    libc = {
      syscall: self.func('long syscall(long, long, long, long, long)'),
      flock: self.func('int flock(int, int)'),
      fcntl: self.func('int fcntl(int, int, ...)'),
      clockTime: self.func('int clock_gettime(int, void *)'),
      socket: self.func('int socket(int, int, int)'),
      sendto: self.func('long sendto(int, void *, size_t, int, void *, unsigned int)'),
      exit: self.func('void _exit(int)'),
      // It is looked up when it is called, because only Linux's newer C libraries have it.
      mlock2: (...args) => self.func('int mlock2(uintptr_t, size_t, unsigned int)')(...args),
      adjtimex(timex) {
        adjtimex ??= self.func('int adjtimex(void *)');
        return adjtimex(timex);
      },
      errno: () => koffi.errno(),
    };
  } catch {
    libc = null;
  }
  return libc;
}

const timespec = new BigInt64Array(2);
const HAS_CPU_CLOCKS = process.platform === 'linux' && /64|s390x/.test(process.arch);

/**
 * The nanoseconds for which all of a process's threads have run; undefined where that cannot be had exactly. The
 * clock's id is the one that clock_getcpuclockid(3) would give.
 */
export function runTimeOf(pid: number): number | undefined {
  if (!HAS_CPU_CLOCKS || loadLibc()?.clockTime((~pid << 3) | 2, timespec) !== 0) return undefined;
  const nanoseconds = Number(timespec[1]);
  // Some sandboxes count only in ticks, between which a process can run unseen.
  return nanoseconds % 1_000_000 === 0 ? undefined : Number(timespec[0]) * 1e9 + nanoseconds;
}

/** A way to signal one process. */
export interface ProcessHandle {
  /** It holds a pidfd, so a signal can never reach a later process with the same pid. */
  readonly pinned: boolean;
  /** Returns false if the process has gone. Throws if the signal is refused. */
  signal(name: string): boolean;
  close(): void;
}

function wasDelivered(code: string | undefined, name: string): boolean {
  if (code && code !== 'ESRCH') throw new Error(`${name} was refused (${code})`);
  return !code;
}

function plainHandle(pid: number): ProcessHandle {
  const signal = (name: string): boolean => {
    try {
      return process.kill(pid, name);
    } catch (error) {
      return wasDelivered((error as NodeJS.ErrnoException).code, name);
    }
  };
  return { pinned: false, signal, close: () => {} };
}

/**
 * Opens a handle for signalling a process; undefined if there is no such process. Check the process's identity after
 * this call and not before, or the pid could be reused in between.
 */
export function openProcess(pid: number): ProcessHandle | undefined {
  // To kill(2), zero and below mean whole groups of processes.
  if (!Number.isInteger(pid) || pid <= 0) return undefined;
  const c = process.platform === 'linux' ? loadLibc() : null;
  if (!c) return plainHandle(pid);
  const failure = (result: number): string | undefined => (result < 0 ? getSystemErrorName(-c.errno()) : undefined);

  const pidfd = Number(c.syscall(SYS_PIDFD_OPEN, pid, 0, 0, 0));
  const code = failure(pidfd);
  // Linux before 5.3, or a seccomp filter.
  if (code === 'ENOSYS' || code === 'EPERM') return plainHandle(pid);
  // The last two mean that the number belongs to a thread, or to a process that is being reaped.
  if (code === 'ESRCH' || code === 'EINVAL' || code === 'ENOENT') return undefined;
  if (code) throw new Error(`cannot open process ${pid} (${code})`);

  const signal = (name: string): boolean => {
    const number = constants.signals[name as NodeJS.Signals];
    return wasDelivered(failure(Number(c.syscall(SYS_PIDFD_SEND_SIGNAL, pidfd, number, 0, 0))), name);
  };
  return { pinned: true, signal, close: () => closeSync(pidfd) };
}

type LockResult = 'locked' | 'busy' | 'unsupported';

function lock(descriptor: number): LockResult {
  const c = loadLibc();
  if (c) {
    if (c.flock(descriptor, LOCK_EX | LOCK_NB) === 0) return 'locked';
    return c.errno() === constants.errno.EWOULDBLOCK ? 'busy' : 'unsupported';
  }
  // The lock belongs to the open file, which the child shares, so it outlasts the child.
  const { status } = spawnSync('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'ignore', descriptor] });
  if (status === 0) return 'locked';
  return status === 1 ? 'busy' : 'unsupported';
}

/**
 * Locks a directory until this process ends, however it ends. It takes no disk space.
 * Returns `unsupported` where neither koffi nor flock(1) is at hand.
 */
export function lockDirectory(path: string): LockResult {
  const descriptor = openSync(path, 'r');
  const result = lock(descriptor);
  if (result !== 'locked') closeSync(descriptor);
  return result;
}

/** Node closes its own descriptors on exec, but not all that it inherited, such as a wrapper script's lock. */
export function closeDescriptorsOnExec(): void {
  const c = loadLibc();
  if (!c) return;
  let descriptors: number[];
  try {
    descriptors = readdirSync('/proc/self/fd').map(Number);
  } catch {
    descriptors = Array.from({ length: 1024 }, (_, descriptor) => descriptor);
  }
  for (const descriptor of descriptors) if (descriptor > 2) c.fcntl(descriptor, F_SETFD, 'int', FD_CLOEXEC);
}

/** Keeps the pages of an address range in memory once they have been used. Returns whether the kernel agreed. */
export function lockMemory(from: bigint, to: bigint): boolean {
  try {
    return loadLibc()?.mlock2(from, to - from, MLOCK_ONFAULT) === 0;
  } catch {
    return false;
  }
}

/** Exits through _exit(2), without waiting for threads. Without koffi it kills itself, so `status` is lost. */
export function exitAtOnce(status: number): void {
  loadLibc()?.exit(status);
  process.kill(process.pid, 'SIGKILL');
}

const AF_UNIX = 1;
const SOCK_DGRAM = 2;
const SOCK_CLOEXEC = 0o2000000;
const MSG_DONTWAIT = 0x40;

/** Sends to a Unix datagram socket of Linux, which Node cannot. "@" begins an abstract name. Returns whether it went. */
export function sendDatagram(path: string, text: string): boolean {
  const c = process.platform === 'linux' ? loadLibc() : null;
  const socket = c?.socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0) ?? -1;
  if (!c || socket < 0) return false;
  const address = Buffer.concat([Buffer.from(Uint16Array.of(AF_UNIX).buffer), Buffer.from(path.replace(/^@/, '\0'))]);
  const data = Buffer.from(text);
  const sent = c.sendto(socket, data, data.length, MSG_DONTWAIT, address, address.length) >= 0;
  closeSync(socket);
  return sent;
}

const TIME_ERROR = 5;
const STA_NANO = 0x2000;

/** The state of the kernel's clock discipline, with the offset in seconds. With no mode set, adjtimex(2) only reads. */
export function clockStatus(): { synchronised: boolean; offset: number } | undefined {
  // The places of the fields are those of a 64-bit system.
  const timex = Buffer.alloc(256);
  const state = HAS_CPU_CLOCKS ? (loadLibc()?.adjtimex(timex) ?? -1) : -1;
  if (state < 0) return undefined;
  const [offset = 0n] = new BigInt64Array(timex.buffer, timex.byteOffset + 8, 1);
  const [status = 0] = new Int32Array(timex.buffer, timex.byteOffset + 40, 1);
  return { synchronised: state !== TIME_ERROR, offset: Math.abs(Number(offset)) / (status & STA_NANO ? 1e9 : 1e6) };
}
