import type { Accounts, Host, HostProcess, HostSource, NetworkInterface, ProcessList } from '@sysranger/host';
import { systemError } from './files.ts';
import { DISK_BYTES, MEMORY_BYTES, type Process, type SimulatedHost, UPTIME, USERS } from './host.ts';

// What the monitor can read of a simulated host, in place of /proc and the name service.

export const CORES = 16;
export const loadOf = (host: SimulatedHost): number => host.levelOf('load is high') ?? 0.5;
export const memoryOf = (host: SimulatedHost): number => host.levelOf('memory is short') ?? 40;
export const cgroupOf = ({ user, job }: Readonly<Process>): string =>
  job && user !== 'postgres' ? `/user.slice/user-${USERS[user]?.uid}.slice/session-1.scope` : '/system.slice/a.service';

export function filesystemsOf(host: SimulatedHost): { path: string; pct: number; readonly: boolean }[] {
  return [
    { path: '/', pct: 30, readonly: false },
    { path: '/data', pct: host.levelOf('disk is full') ?? 50, readonly: Boolean(host.levelOf('disk is read-only')) },
  ];
}

function largestOf(host: SimulatedHost): Process | undefined {
  return [...host.processes.values()].sort((a, b) => b.size - a.size)[0];
}

function read(host: SimulatedHost, process: Process): HostProcess {
  const { pid, name, cmd, nice, size, born, user } = process;
  const uid = USERS[user]?.uid ?? 0;
  return {
    pid,
    start: Math.round(UPTIME * 100 + born / 10),
    ppid: pid === 1 ? 0 : 1,
    name,
    cmd: host.has('command lines') ? null : cmd,
    uid,
    gid: uid,
    realUid: uid,
    state: 'S',
    zombie: false,
    kernel: false,
    nice,
    size: host.has('the largest size') && process === largestOf(host) ? null : size,
    time: host.cpuTimeOf(process),
    threads: 1,
    tty: 0,
  };
}

function networkOf(host: SimulatedHost): NetworkInterface[] {
  const up = !host.levelOf('link is down');
  const counters = { received: 0, sent: 0, packetsin: 0, packetsout: 0, errorsin: 0, errorsout: 0, drops: 0, flaps: 0 };
  const state = up ? 'up' : 'down';
  return [{ name: 'eth0', type: 'physical', state, enabled: true, up, degraded: false, speed: 1000, counters }];
}

function sourceOf(host: SimulatedHost): HostSource {
  const { kernel } = host;
  const uptime = (): number => UPTIME + Math.floor(kernel.now / 10) / 100;
  const find = (pid: number): HostProcess | undefined => {
    const process = host.processes.get(pid);
    return process && read(host, process);
  };
  const list = (): ProcessList => {
    if (host.has('all processes')) throw systemError('EMFILE', 'too many open files');
    const complete = !host.has('some processes');
    const visible = [...host.processes.values()].filter(
      (one) => complete || (one !== largestOf(host) && one.user !== 'www'),
    );
    return { processes: visible.map((one) => read(host, one)), complete, missed: !complete };
  };
  return {
    live: true,
    devices: {
      interfaces: async () => networkOf(host),
      disks: async () => [],
      sensors: async () => [],
      systemCounters: (fields): Record<string, number> => (fields.has('oomkills') ? { oomkills: host.oomKills } : {}),
      systemLevels: async () => ({}),
    },
    processes: () => kernel.io('scan', list),
    process: async (pid) => find(pid),
    details:
      () =>
      ({ pid }) => {
        const process = host.processes.get(pid);
        if (!process) return { age: null, exe: null, cgroup: null, fds: null };
        return { age: (kernel.now - process.born) / 1000, exe: process.cmd, cgroup: cgroupOf(process), fds: 3 };
      },
    proportionalSize: async () => undefined,
    urgentFact: (name) => (name === 'mem' ? memoryOf(host) : null),
    kernelName: (pid) => host.processes.get(pid)?.name ?? null,
    isContained: () => false,
    processCount: async () => host.processes.size,
    threads: (pid) => [pid],
    startTime({ pid }) {
      const process = host.processes.get(pid);
      return process ? host.startTimeOf(process) : null;
    },
    seconds: uptime,
    systemFacts() {
      const loadavg = host.has('the load') ? null : loadOf(host);
      return {
        loadavg,
        loadavg5: loadavg,
        loadavg15: loadavg,
        uptime: uptime(),
        numcpus: CORES,
        boot: `boot-${host.name}`,
      };
    },
    cpuTimes: () => ({ busy: [kernel.now / 10], idle: [kernel.now] }),
    memoryTotal: () => MEMORY_BYTES,
    memoryInUse: async () => (memoryOf(host) / 100) * MEMORY_BYTES,
    memoryUse: async () => ({ mem: memoryOf(host), swap: 0 }),
    pressure: () => 0,
    sessions: async () => 1,
    filesystems: async () =>
      filesystemsOf(host).map(({ path, pct, readonly }) => {
        const usage = { used: (pct / 100) * DISK_BYTES, available: (1 - pct / 100) * DISK_BYTES, inodes: 1 };
        const measure = () => kernel.io('file', () => (host.has('filesystems') ? null : usage));
        return { path, device: `/dev${path}`, type: 'ext4', identity: path, readonly, usage: measure };
      }),
    isMounted: () => false,
    staleMountChecker: () => async () => false,
  };
}

function accountsOf(host: SimulatedHost): Accounts {
  // Root is in /etc/passwd, and so is known even while the name service is away.
  const nameOf = (uid: number | null): string | null =>
    uid !== 0 && host.has('owners') ? null : (Object.keys(USERS).find((name) => USERS[name]?.uid === uid) ?? null);
  const accounts: Partial<Accounts> = {
    expect() {},
    async preload() {},
    userName: nameOf,
    lookupFailed: (uid) => nameOf(uid) === null,
    groupName: nameOf,
    groupsOf: (uid) => USERS[nameOf(uid) ?? '']?.groups.map((name, id) => ({ name, id })) ?? null,
    primaryGroup: (uid) => uid,
    firstPersonalUid: () => 1000,
    user: async () => undefined,
  };
  return accounts as Accounts;
}

export function openSimulatedHost(host: SimulatedHost): Host {
  return { source: sourceOf(host), accounts: accountsOf(host) };
}
