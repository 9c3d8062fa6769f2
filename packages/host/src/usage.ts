import { statfsSync } from 'node:fs';
import { limitConcurrency } from '@sysranger/runtime';
import { defaultPath, runCommand } from './command.ts';
import type { Mount } from './procfs/parse-mountinfo.ts';
import { type Filesystem, percentUsed, type Usage } from './source.ts';

/** Types that are not watched: they hold no user data, or are always full. Probing autofs would mount its target. */
const UNWATCHED_TYPES = new Set(
  `autofs binfmt_misc bpf cgroup cgroup2 configfs cramfs debugfs devfs devpts devtmpfs efivarfs erofs fuse.gvfsd-fuse
   fuse.lxcfs fuse.portal fuse.snapfuse fusectl hugetlbfs iso9660 mqueue nfsd nsfs proc procfs pstore ramfs rpc_pipefs
   securityfs selinuxfs squashfs sysfs tracefs`.split(/\s+/),
);

/** Types that answer statfs at once, from the kernel's counters. Any other may wait for a server or a FUSE daemon. */
const NONBLOCKING_TYPES = new Set(
  'bcachefs btrfs exfat ext2 ext3 ext4 f2fs jfs ntfs3 overlay rootfs tmpfs vfat xfs zfs'.split(' '),
);

const PROBE_TIMEOUT_MS = 5000;
const PROBES_AT_ONCE = 32;
/** ESTALE, ENOTCONN, EHOSTDOWN, ETIMEDOUT and EIO, as stat(1) words them. */
const LOST_SERVER_ERROR = /: (Stale .*handle|.*not connected|Host is down|.*timed out|I(nput)?\/o(utput)? error)$/im;

export function isWatchedType(type: string): boolean {
  return !UNWATCHED_TYPES.has(type);
}

export function usageFromBlocks(
  blockBytes: number,
  total: number,
  free: number,
  available: number,
  [allInodes, freeInodes]: [number, number] = [0, 0],
): Usage | null {
  // Once root has used some of its reserved blocks, some systems report a negative count, which may wrap round.
  const left = available < 0 || available >= 2 ** 62 ? 0 : available;
  const inodes = percentUsed(allInodes, freeInodes);
  const counts = inodes === null ? {} : { inodeCounts: { used: allInodes - freeInodes, free: freeInodes } };
  const usage = { used: (total - free) * blockBytes, available: left * blockBytes, inodes, ...counts };
  return usage.used >= 0 && Number.isFinite(usage.used + usage.available) ? usage : null;
}

/** The path itself, and then each directory above it. */
function* upwardsFrom(path: string): Generator<string> {
  for (let end = path.length; end > 1; end = path.lastIndexOf('/', end - 1)) yield path.slice(0, end);
  yield '/';
}

/** The mounts that a path can still reach: not those hidden by a later mount on the same path or above it. */
export function reachable(mounts: Mount[]): Mount[] {
  const byId = new Map(mounts.map((mount) => [mount.id, mount]));
  const attached = new Set(mounts.map(({ parent, path }) => `${parent} ${path}`));
  const isCovered = (mount: Mount): boolean => {
    for (
      let one = byId.get(mount.id), steps = 0;
      one?.id && steps < mounts.length;
      one = byId.get(one.parent), steps++
    ) {
      const { parent, path } = one;
      // A mount on "/" itself changes no process's root, and so covers nothing.
      if ([...upwardsFrom(path)].slice(1, -1).some((above) => attached.has(`${parent} ${above}`))) return true;
      if (parent === one.id) break;
    }
    return false;
  };
  return [...new Map(mounts.filter((mount) => !isCovered(mount)).map((mount) => [mount.path, mount])).values()];
}

/** An overlay has no space of its own. It reports that of the filesystem that holds its top layer, if we can see that. */
function diskUnder(mount: Mount, mounts: ReadonlyMap<string, Mount>): Mount | undefined {
  if (mount.type !== 'overlay' || mount.path === '/') return undefined;
  const [, top] =
    /(?:^|,)upperdir=([^,]+)/.exec(mount.superOptions) ?? /(?:^|,)lowerdir\+?=([^,:]+)/.exec(mount.superOptions) ?? [];
  const disk = top?.startsWith('/') ? [...upwardsFrom(top)].map((above) => mounts.get(above)).find(Boolean) : undefined;
  return disk?.type === 'overlay' ? undefined : disk;
}

/** Whether this is another user's FUSE mount. Not even root may look into one, and a user can make a thousand. */
function isPrivate({ type, superOptions }: Mount): boolean {
  const owner = /(?:^|,)user_id=(\d+)/.exec(superOptions)?.[1];
  return (
    type.startsWith('fuse') &&
    owner !== undefined &&
    Number(owner) !== process.geteuid?.() &&
    !superOptions.includes('allow_other')
  );
}

/**
 * Measures mounts without blocking. A system call on a hung mount cannot be cancelled, so a mount that may hang is
 * measured by a child process, which can be abandoned.
 */
export class UsageProbe {
  /** The probe of each path. It stays here until its child has really ended, so a hung mount gets only one child. */
  private readonly outstanding = new Map<string, ReturnType<Filesystem['usage']>>();
  private readonly withProbeSlot = limitConcurrency(PROBES_AT_ONCE);

  constructor(
    private readonly statProgram: string = 'stat',
    private readonly timeout: number = PROBE_TIMEOUT_MS,
  ) {}

  filesystemsOf(mounts: Mount[]): Filesystem[] {
    const visible = reachable(mounts).filter((mount) => isWatchedType(mount.type) && !isPrivate(mount));
    const slow = new Set(visible.flatMap(({ type, path }) => (NONBLOCKING_TYPES.has(type) ? [] : path)));
    const byPath = new Map(visible.map((mount) => [mount.path, mount]));
    const disks = new Map(visible.map((mount) => [mount, diskUnder(mount, byPath)]));
    // Whole filesystems come before bind mounts of their parts, and both before the overlays on them.
    const isOverlay = (mount: Mount): number => Number(disks.get(mount) !== undefined);
    visible.sort(
      (a, b) => isOverlay(a) - isOverlay(b) || a.root.length - b.root.length || a.path.length - b.path.length,
    );
    return visible.map((mount) => {
      const { path, source, type, readonly } = mount;
      const { deviceNumber } = disks.get(mount) ?? mount;
      const isNonblocking =
        NONBLOCKING_TYPES.has(type) && ![...upwardsFrom(path)].slice(0, -1).some((above) => slow.has(above));
      const usage: Filesystem['usage'] = async () => (isNonblocking ? this.askKernel(path) : this.askChild(path));
      return { path, device: source, type, identity: deviceNumber, readonly, usage };
    });
  }

  staleMountChecker(mounts: Mount[]): (path: string) => Promise<boolean> {
    const filesystems = new Map(this.filesystemsOf(mounts).map((one) => [one.path, one]));
    const answers = new Map<Filesystem, ReturnType<Filesystem['usage']>>();
    return async (path) => {
      const filesystem = [...upwardsFrom(path)].map((above) => filesystems.get(above)).find(Boolean);
      if (filesystem && !answers.has(filesystem)) answers.set(filesystem, filesystem.usage());
      return filesystem !== undefined && (await answers.get(filesystem)) === 'stale';
    };
  }

  private askKernel(path: string): Usage | null {
    try {
      // Node lacks frsize, but on these types it equals bsize.
      const { bsize, blocks, bfree, bavail, files, ffree } = statfsSync(path);
      return usageFromBlocks(bsize, blocks, bfree, bavail, [files, ffree]);
    } catch {
      return null;
    }
  }

  /** Those who ask while a probe is outstanding share its answer. */
  private askChild(path: string): ReturnType<Filesystem['usage']> {
    const answer = this.outstanding.get(path) ?? this.withProbeSlot(() => this.runChild(path));
    this.outstanding.set(path, answer);
    return answer;
  }

  private async runChild(path: string): ReturnType<Filesystem['usage']> {
    const { status, timedOut, stdout, stderr } = await runCommand(
      [this.statProgram, '-f', '-c', '%S %b %f %a %c %d', '--', path],
      {
        timeout: this.timeout,
        env: { PATH: defaultPath(), LC_ALL: 'C' },
        onEnd: () => this.outstanding.delete(path),
      },
    );
    if (timedOut || LOST_SERVER_ERROR.test(stderr)) return 'stale';
    const figure = (index: number): number => Number(stdout.split(' ')[index]);
    return status === 0 ? usageFromBlocks(figure(0), figure(1), figure(2), figure(3), [figure(4), figure(5)]) : null;
  }
}
