import { DISK_BYTES, FLAG_FILE, LOG, MEMORY_BYTES, type Process, type SimulatedHost, USERS } from '../world/host.ts';
import { CORES, cgroupOf, filesystemsOf, loadOf, memoryOf } from '../world/source.ts';

/** The true values of one instance. A field that is missing is one that the world does not model. */
export type Fields = Record<string, string | number | boolean | string[] | undefined>;

/** A host as it truly was, from the time `at` until the next state. */
export interface State {
  at: number;
  facts: Fields;
  hasFlagFile: boolean;
  processes: Map<string, Readonly<Process>>;
  /** By collector, and then by what people call the instance. */
  instances: Record<string, Map<string, Fields> | undefined>;
}

const byName = (list: Fields[]): Map<string, Fields> => new Map(list.map((one) => [String(one.name), one]));

function totalsOf(processes: Process[]): Fields {
  const sum = (field: 'cpu' | 'size'): number => processes.reduce((total, one) => total + one[field], 0);
  return {
    number: processes.length,
    cpu: sum('cpu'),
    size: sum('size'),
    members: processes.map(({ pid }) => pid).join(),
  };
}

function fieldsOfProcess(process: Process): Fields {
  const { pid, name, user, cmd, cpu, size, nice } = process;
  const parent = pid === 1 ? '' : 'init';
  return { pid, name, user, cmd, cpu, size, nice, parent, exe: cmd, cgroup: cgroupOf(process), ...USERS[user] };
}

function stateOf(host: SimulatedHost): State {
  const processes = [...host.processes.values()];
  const users = Object.entries(USERS).map(([name, account]): Fields => {
    return { name, user: name, ...account, ...totalsOf(processes.filter(({ user }) => user === name)) };
  });
  const daemons = (['webd', 'queued'] as const).map((name): Fields => {
    return { name, ...totalsOf(host.copiesOf(name)), pid: host.copiesOf(name)[0]?.pid ?? 0 };
  });
  const services = Object.entries({ site: 8080, '127.0.0.1:5432': 5432 }).map(([name, port]): Fields => {
    const up = host.portState(port) === 'open';
    // A service that answers does so within three seconds, however slow the network is.
    return { name, up, number: Number(up), time: up ? 1 : undefined };
  });
  const filesystems = filesystemsOf(host).map(({ path, pct, readonly }): Fields => {
    return { name: path, type: 'ext4', pct, readonly, inodes: 1, stale: false, free: (1 - pct / 100) * DISK_BYTES };
  });
  const files = ['/sim/etc/a.conf', '/sim/etc/b.conf', LOG].map((name): Fields => {
    return { name, exists: true, content: String(host.files.get(name)?.content) };
  });
  return {
    at: host.kernel.now,
    facts: { loadavg: loadOf(host), mem: memoryOf(host), memtotal: MEMORY_BYTES, numcpus: CORES, swap: 0 },
    hasFlagFile: host.files.get(FLAG_FILE) !== undefined,
    processes: new Map(processes.map((one) => [String(one.pid), { ...one }])),
    instances: {
      process: new Map(processes.map((one) => [String(one.pid), fieldsOfProcess(one)])),
      user: byName(users.filter(({ number }) => number !== 0)),
      daemon: byName(daemons),
      service: byName(services),
      filesystem: byName(filesystems),
      file: byName(files),
      system: byName([{ name: host.name, killed: host.oomKills }]),
      network: byName([{ name: 'eth0', type: 'physical', enabled: true, up: !host.levelOf('link is down') }]),
    },
  };
}

/** Every state that one host has been in. It is read from the world itself, and never through a collector. */
export class Truth {
  private readonly states: State[];

  constructor(readonly host: SimulatedHost) {
    this.states = [stateOf(host)];
    host.onChange = () => {
      if (this.states.at(-1)?.at === host.kernel.now) this.states.pop();
      this.states.push(stateOf(host));
    };
  }

  /** The states that held at some moment of this time. The first state has always held. */
  between(from: number, to: number): State[] {
    const first = this.states.findLastIndex(({ at }) => at <= from);
    const last = this.states.findLastIndex(({ at }) => at <= to);
    return this.states.slice(Math.max(0, first), Math.max(0, last) + 1);
  }

  /** The instances of a collector that existed at some moment of this time. */
  namesBetween(collector: string, from: number, to: number): string[] {
    return [...new Set(this.between(from, to).flatMap(({ instances }) => [...(instances[collector]?.keys() ?? [])]))];
  }
}
