import { setTimeout as delay } from 'node:timers/promises';
import { countWaiting, Link, unpack } from '@sysranger/bus/nats';
import { programHash } from '@sysranger/grammar';
import {
  type Batch,
  compressBatch,
  encode,
  type Instance,
  isRepairCommand,
  splitSnapshot,
  subjectOf,
} from '@sysranger/protocol';
import { fakeProcess, programOf } from '../generate.ts';
import { ranger, scratch, until } from '../processes.ts';
import { startNats } from './nats.ts';
import { check, figure, ratio, report } from './report.ts';

const HOSTS = 2000;
const PROCESSES = 300;
const PERIOD_MS = 10_000;
/** One snapshot in this many has a process to renice. No agent runs: `SimulatedHosts` answers the commands. */
const SNAPSHOTS_PER_REPAIR = 10;
const RULES = `config { smtp(env:NO_MAIL_SERVER) } Ruleset(r) collector(process) {
  Rule { user(root) } Rule { size(gt,100G) log } Rule { time(gt,6h) log } Rule { name(service.*) cpu(gt,50) for(5m) log } Rule { cpu(gt,90) nice } }`;

async function withFleet<T>(evaluators: number, use: (hosts: SimulatedHosts) => Promise<T>): Promise<T> {
  const { server, url } = await startNats();
  const flags = [scratch('fleet.rules', RULES), '--nats', url];
  const notifier = ranger('notifier', ...flags, '--state-dir', scratch('notifier'));
  const services = [
    notifier,
    ...Array.from({ length: evaluators }, () => ranger('evaluator', ...flags, '--workers', '1')),
  ];
  await until('the notifier', () => notifier.output.stderr.includes('active notifier'));
  const link = new Link({
    connection: { servers: [url] },
    log: { info() {}, warn() {} },
    patient: true,
  });
  const hosts = new SimulatedHosts(link);
  await hosts.listen();
  const result = await use(hosts);
  await link.close();
  for (const child of [...services, server]) await child.stop();
  return result;
}

class SimulatedHosts {
  readonly latencies: number[] = [];
  sent = 0;
  private readonly rules = programHash(programOf(RULES));
  private readonly samples = [0, 99].map((cpu) => {
    const instances = Array.from({ length: PROCESSES }, (_, i) => fakeProcess(100 + i, { cpu: i === 0 ? cpu : 0 }));
    const heading = { host: '', collector: 'process', at: 0, every: PERIOD_MS / 1000, facts: {} };
    // Real hosts compress on their own processors, so that is done once and not timed.
    return compressBatch(splitSnapshot({ ...heading, instances })[0] as Batch);
  });

  constructor(private readonly link: Link) {}

  async listen(): Promise<void> {
    const { connection } = await this.link.ready();
    const answered = new Set<string>();
    connection.subscribe('ranger.commands.*', {
      callback: (_, message) => {
        const command = unpack('commands', message);
        if (!isRepairCommand(command)) return;
        const { id, host, at } = command;
        if (answered.size < answered.add(id).size) this.latencies.push(Date.now() - at);
        const outcome = { id, host, result: 'done', detail: '' } as const;
        connection.publish(subjectOf('outcomes', outcome), encode('outcomes', outcome));
      },
    });
  }

  async send(): Promise<void> {
    const turn = this.sent++;
    const origin = {
      sender: 'agent',
      mode: 'live',
      run: 'bench',
      seq: 1 + Math.floor(turn / HOSTS),
      rules: this.rules,
    } as const;
    const batch = {
      ...(this.samples[Number(turn % SNAPSHOTS_PER_REPAIR === 0)] as Batch),
      host: `host${turn % HOSTS}`,
      at: Date.now(),
      origin,
    };
    await this.link.persist(({ jetstream }) =>
      jetstream.publish(subjectOf('observations', batch), encode('observations', batch)),
    );
  }

  backlog(): Promise<number | null> {
    return countWaiting(this.link);
  }

  async settle(): Promise<void> {
    await until('every command', () => this.latencies.length >= Math.ceil(this.sent / SNAPSHOTS_PER_REPAIR));
    check(this.latencies.length === Math.ceil(this.sent / SNAPSHOTS_PER_REPAIR), 'the number of commands');
  }

  /** Sends every host's snapshot once a period, spread evenly, for this many periods. */
  async pace(periods: number): Promise<void> {
    const began = performance.now();
    const sending = [] as Promise<void>[];
    while (sending.length < periods * HOSTS) {
      const due = Math.min(periods * HOSTS, ((performance.now() - began) / PERIOD_MS) * HOSTS);
      while (sending.length < due) sending.push(this.send());
      await delay(5);
    }
    await Promise.all(sending);
  }

  /**
   * Estimates how many hosts the fleet could keep up with. Snapshots are sent as fast as the bus accepts them, and
   * timed until the last command arrives.
   */
  async capacity(): Promise<number> {
    const began = performance.now();
    for (let i = 0; i < (3 * HOSTS) / 20; i++) await Promise.all(Array.from({ length: 20 }, () => this.send()));
    await this.settle();
    return (3 * HOSTS * PERIOD_MS) / (performance.now() - began);
  }
}

/** The size of one snapshot on the bus, compressed and as release 0.1.0 sent it. */
function reportBytes(title: string, instances: Instance[]): void {
  const snapshot = { host: 'h', collector: 'process', at: 0, every: 10, facts: {}, instances };
  const [plain = 0, compressed = 0] = [1, 2].map(
    (version) => encode('observations', compressBatch(splitSnapshot(snapshot, undefined, version)[0] as Batch)).length,
  );
  const share = compressed / plain;
  report(`bytes of ${title}`, `${compressed}, which is ${figure(share)} of ${plain}`, { value: share, most: 0.33 });
}

export async function fleet(): Promise<void> {
  reportBytes(
    "a simulated host's snapshot",
    Array.from({ length: PROCESSES }, (_, i) => fakeProcess(100 + i)),
  );
  const collect = ranger('collect', 'process', '--json');
  await collect.ended;
  const { instances } = JSON.parse(collect.output.stdout);
  reportBytes(`this machine's ${instances.length} processes`, instances);
  const one = await withFleet(1, async (hosts) => {
    await hosts.pace(1);
    await hosts.settle();
    const warm = hosts.latencies.length;
    await hosts.pace(3);
    const backlog = (await hosts.backlog()) ?? Infinity;
    await hosts.settle();
    const latencies = hosts.latencies.slice(warm).sort((a, b) => a - b);
    const slow = latencies[Math.floor(latencies.length * 0.99)] ?? Infinity;
    report('batches waiting after 30 s', String(backlog), { value: backlog, most: 32 });
    report('snapshot to command, 99% within', `${slow} ms`, { value: slow, most: 1000 });
    return hosts.capacity();
  });
  const two = await withFleet(2, (hosts) => hosts.capacity().then(() => hosts.capacity()));
  report('the most hosts, every 10 s', `${figure(one)} with one evaluator, ${figure(two)} with two`, {
    value: Math.max(one, two),
    least: 8000,
  });
  ratio('two evaluators / one', two / one);
}
