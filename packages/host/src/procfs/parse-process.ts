import { MAX_COMMAND_BYTES } from '../source.ts';

export interface ProcessStat {
  name: string;
  state: string;
  ppid: number;
  tty: number;
  kernel: boolean;
  /** User and system time together. */
  ticks: number;
  /** The same, for the children that it has waited for. */
  childTicks: number;
  nice: number;
  threads: number;
  start: number;
  residentPages: number;
}

/** From the kernel's sched.h. */
const PF_KTHREAD = 0x0020_0000;
/** The kernel keeps this many bytes of a program's name. */
const COMM_BYTES = 15;

/** Fields follow the last ")": the name itself may hold spaces and parentheses. See proc_pid_stat(5). */
export function parseStat(line: string): ProcessStat | undefined {
  const open = line.indexOf('(');
  const close = line.lastIndexOf(')');
  if (open < 0 || close < open) return undefined;
  const fields = line.slice(close + 2).split(' ', 22);
  const field = (number: number): number => Number.parseInt(fields[number - 3] ?? '', 10);
  const stat = {
    name: line.slice(open + 1, close),
    state: fields[0] ?? '',
    ppid: field(4),
    tty: field(7) >>> 0,
    kernel: (field(9) & PF_KTHREAD) !== 0,
    ticks: field(14) + field(15),
    childTicks: field(16) + field(17),
    nice: field(19),
    threads: field(20),
    start: field(22),
    residentPages: field(24),
  };
  return Number.isSafeInteger(
    stat.ppid + stat.threads + stat.ticks + stat.childTicks + stat.nice + stat.start + stat.residentPages,
  )
    ? stat
    : undefined;
}

export function parseSession(stat: string): number {
  return Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[3]);
}

export interface Owner {
  uid: number | null;
  gid: number | null;
  realUid: number | null;
}

/** The ids come as real, effective, saved and filesystem. See proc_pid_status(5). */
export function parseStatus(text: string): Owner {
  // Only "\n" ends a line here: the kernel escapes that in the Name line, but not "\r".
  const [, realUid, uid] = /(?:^|\n)Uid:\s+(\d{1,10})\s+(\d{1,10})/.exec(text) ?? [];
  const [, gid] = /(?:^|\n)Gid:\s+\d{1,10}\s+(\d{1,10})/.exec(text) ?? [];
  const id = (digits?: string): number | null => (digits === undefined ? null : Number(digits));
  return { uid: id(uid), gid: id(gid), realUid: id(realUid) };
}

/** Each argument ends with a zero byte, unless the program has written over them. See proc_pid_cmdline(5). */
export function parseCmdline(bytes: Buffer): string[] {
  const cut = bytes.length > MAX_COMMAND_BYTES;
  let end = Math.min(bytes.length, MAX_COMMAND_BYTES);
  while (end > 0 && bytes[end - 1] === 0) end--;
  const padded = end < MAX_COMMAND_BYTES - 1;
  return end === 0 ? [] : (bytes.toString('utf8', 0, end) + (cut && !padded ? '…' : '')).split('\0');
}

/** NSpid has the process's pid in each pid namespace that it is in. Linux before 4.1 lacks the line. */
export function parseNamespaceDepth(status: string): number {
  return /\nNSpid:([^\n]*)/.exec(status)?.[1]?.trim().split(/\s+/).length ?? 1;
}

export function mayBeCut(comm: string): boolean {
  return Buffer.byteLength(comm) >= COMM_BYTES;
}

/** Restores a name that the kernel cut short, from the program or, for a script, from its interpreter's arguments. */
export function fullName(comm: string, args: string[]): string {
  if (!mayBeCut(comm)) return comm;
  const stem = comm.replace(/\ufffd$/, ''); // The cut may fall inside a character.
  // A program that rewrites its title leaves one long argument, of which the first word is the program.
  const paths = args
    .slice(0, 3)
    .map((arg) => arg.replace(/:? .*/s, ''))
    .concat(args.slice(0, 1));
  return paths.map((path) => path.slice(path.lastIndexOf('/') + 1)).find((name) => name.startsWith(stem)) ?? comm;
}

/** The cgroup v2 path. On a hybrid host where that is just "/", a v1 path is used instead. See cgroups(7). */
export function parseCgroup(text: string): string | null {
  const paths = [/^0::(.*)$/m, /^\d+:name=systemd:(.*)$/m, /^\d+:[^:]*\bmemory\b[^:]*:(.*)$/m].flatMap(
    (line) => line.exec(text)?.[1] ?? [],
  );
  return paths.find((path) => path !== '/') ?? paths[0] ?? null;
}

/** The proportional set size in smaps_rollup. See proc_pid_smaps(5). */
export function parsePss(text: string): number | undefined {
  const kilobytes = /^Pss: +(\d+) kB/m.exec(text)?.[1];
  return kilobytes === undefined ? undefined : Number(kilobytes) * 1024;
}
