import { START } from '../generate.ts';
import { COMMAND, scratch } from '../processes.ts';
import { check, figure, report } from './report.ts';
import { timed } from './startup.ts';

const SIZES = [1000, 10_000];
const CYCLES = 8;
const PERIOD = 30;
const RACK_SIZE = 40;
const PRINT_CPU = `data:text/javascript,process.on('exit', () => console.error('cpu', Object.values(process.cpuUsage()).reduce((a, b) => a + b)))`;

const site = (calls: string, more: string = ''): string =>
  `config { ratelimit(1000000, 1m) } Ruleset(web) collector(service) { Rule(site) { name(site:80) down ${calls} } ${more} }`;

interface Case {
  what: string;
  rules: string;
  /** How many of the first rule's actions are not held, for so many hosts. */
  expected(hosts: number): number;
}

/** From the third cycle on, the site is down on every host of every second rack. */
const cases: Case[] = [
  { what: 'a plain rule', rules: site('log'), expected: (hosts) => downHosts(hosts) },
  {
    what: 'unless, on the same host',
    rules: `${site('unless(busy) log')} Ruleset(load) collector(service) { Rule(busy) { name(site:80) down log } }`,
    expected: () => 0,
  },
  {
    what: 'unless, on a pattern of all hosts',
    rules: `${site('unless(slow, node.*) log')} Ruleset(load) collector(service) { Rule(slow) { name(site:80) loadavg(gt,9) log } }`,
    expected: (hosts) => downHosts(hosts),
  },
  {
    what: 'atmost(10%)',
    rules: `config { restartgrace(1h) } ${site('atmost(10%) run(/bin/true)')}`,
    expected: (hosts) => hosts / 10,
  },
  {
    what: 'a count for each rack, and unless',
    rules: `${site('unless(rack) log')} Ruleset(racks) collector(fleet) per(rack) { Rule(rack) { name(site) pct(ge,50) log } }`,
    expected: () => 0,
  },
];

const rackOf = (host: number): number => Math.floor(host / RACK_SIZE);
const isInDeadRack = (host: number): boolean => rackOf(host) % 2 === 0;
const downHosts = (hosts: number): number =>
  Array.from({ length: hosts }, (_, host) => host).filter(isInDeadRack).length;

/** The hosts report one after another, spread over each period. */
function recordingOf(hosts: number): string {
  const lines = Array.from({ length: CYCLES * hosts }, (_, turn) => {
    const host = turn % hosts;
    return JSON.stringify({
      at: new Date(START + (turn / hosts) * PERIOD * 1000),
      every: PERIOD,
      host: `node${host}`,
      collector: 'service',
      facts: { loadavg: 1, options: { rack: String(rackOf(host)) } },
      instances: [{ name: 'site:80', up: turn < 2 * hosts || !isInDeadRack(host) }],
    });
  });
  return scratch(`hosts-${hosts}.jsonl`, `${lines.join('\n')}\n`);
}

/** The CPU time of a replay, in microseconds for each snapshot. */
async function costOf({ what, rules, expected }: Case, hosts: number, recording: string): Promise<number> {
  const args = ['replay', recording, '--rules', scratch('hosts.rules', rules), '--summary', '--json'];
  const { stdout, stderr } = await timed(process.execPath, '--import', PRINT_CPU, COMMAND, ...args);
  const { logs, repairs } = JSON.parse(stdout.slice(0, stdout.indexOf('\n')));
  check(logs.done + repairs.done === expected(hosts), `${what}: ${logs.done + repairs.done} actions on ${hosts} hosts`);
  return Number(/cpu (\d+)/.exec(stderr)?.[1]) / (CYCLES * hosts);
}

/** The cost of the rules that span hosts, beside that of a plain rule on the same recording. */
export async function hosts(): Promise<void> {
  const recordings = SIZES.map(recordingOf);
  let plain: number[] | undefined;
  for (const one of cases) {
    const costs: number[] = [];
    for (const [index, size] of SIZES.entries()) costs.push(await costOf(one, size, recordings[index] ?? ''));
    plain ??= costs;
    const [few = 0, many = 0] = costs.map((cost, index) => cost / (plain?.[index] ?? 0));
    const text = `${costs.map(figure).join(' and ')} µs a snapshot; ${figure(few)} and ${figure(many)} of plain`;
    report(one.what, text, one === cases[0] ? undefined : { value: many / few, most: 1.5 });
  }
}
