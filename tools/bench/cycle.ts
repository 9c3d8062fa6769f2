import { readdirSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { findOrUnpack } from '../../scripts/debian.mjs';
import {
  type Child,
  childrenOf,
  cpuOf,
  memoryOf,
  openPort,
  ranger,
  scratch,
  start,
  startIdleProcesses,
  until,
} from '../processes.ts';
import { startNats } from './nats.ts';
import { check, figure, ratio, report } from './report.ts';

const PROCESSES = 5000;
const [WARM_CYCLES, CYCLES] = [10, 20];

const processCount = (): number => readdirSync('/proc').filter((name) => /^\d+$/.test(name)).length;

/**
 * Rules that only log. The last but one logs in each cycle that saw all `count` idle processes, which is how cycles are
 * counted. The last one fires only if a cycle miscounted them.
 */
function twentyRules(name: string, count: number): string {
  const tiers = Array.from(
    { length: 12 },
    (_, i) => `Rule { name(service${i}.*) cpu(gt,${50 + i}) or size(gt,${i + 1}G) log }`,
  );
  return `config { smtp(env:NO_MAIL_SERVER) } Ruleset(hogs) collector(process) { ${tiers.join('\n')}
      Rule { user(nobody) } Rule { time(gt,6000h) log } Rule { loadavg(gt,300) cpu(gt,20) log }
      Rule { cpu(gt,900) for(5m) log } Rule { state(Z) for(1h) log } Rule { size(gt,100G) log } }
    Ruleset(daemons) collector(daemon) { Rule(all) { name(${name}) number(eq,${count}) log } Rule { name(${name}) mcons(info) dryrun } }`;
}

const cyclesOf = ({ output }: Child): number => output.stdout.split('"label":"all"').length - 1;

/** The mean CPU time of a cycle in milliseconds, children included, over `cycles` cycles after `warm` to warm up. */
async function cpuPerCycle(child: Child, counted: () => number, warm: number, cycles: number): Promise<number> {
  const at = async (cycle: number): Promise<number> => {
    await until(`cycle ${cycle}: ${child.output.stderr}`, () => counted() >= cycle, 600);
    const { own, children } = cpuOf(child.pid);
    return own + children;
  };
  const before = await at(warm);
  return ((await at(warm + cycles)) - before) / cycles;
}

async function ps(): Promise<number> {
  const before = cpuOf(process.pid).children;
  for (let i = 0; i < 10; i++)
    await start('ps', ['-eo', 'pid,ppid,user,pcpu,rss,time,ni,comm,args'], { stdio: 'ignore' }).ended;
  return (cpuOf(process.pid).children - before) / 10;
}

async function monit(name: string): Promise<{ cpu: number; memory: number }> {
  const files = ['pidfile', 'idfile', 'statefile'].map((kind) => `set ${kind} ${scratch(`monit.${kind}`)}`);
  const config = [
    'set daemon 1',
    ...files,
    `check process idle matching "${name}"`,
    'if cpu > 50% then alert',
    'check system host',
    'if loadavg (1min) > 300 then alert',
  ];
  const child = start(findOrUnpack('monit', 'monit'), ['-Iv', '-c', scratch('monitrc', config.join('\n'))], {
    env: { HOME: scratch('') },
  });
  const cpu = await cpuPerCycle(
    child,
    () => (child.output.stdout + child.output.stderr).split(/'host' loadavg/).length - 1,
    2,
    10,
  );
  const memory = memoryOf(child.pid, 'VmHWM');
  await child.stop();
  return { cpu, memory };
}

async function exporter(): Promise<number> {
  const address = `127.0.0.1:${await openPort(true)}`;
  const config = scratch('exporter.yml', 'process_names:\n  - name: "{{.Comm}}"\n    cmdline: [".+"]\n');
  const child = start(findOrUnpack('prometheus-process-exporter', 'prometheus-process-exporter'), [
    '-config.path',
    config,
    '-web.listen-address',
    address,
  ]);
  const scrape = (): Promise<string> => fetch(`http://${address}/metrics`).then((answer) => answer.text());
  await until('the exporter', () => scrape().catch(() => false));
  const before = cpuOf(child.pid).own;
  for (let i = 0; i < 3; i++) await scrape();
  const cpu = (cpuOf(child.pid).own - before) / 3;
  await child.stop();
  return cpu;
}

async function agentMemory(rules: string): Promise<number> {
  const { server, url } = await startNats();
  const service = (role: string, ...flags: string[]): Child => ranger(role, rules, '--nats', url, ...flags);
  const [evaluator, notifier] = [
    service('evaluator'),
    service('notifier', '--json', '--state-dir', scratch('notifier')),
  ];
  const agent = service('agent', '--every', '1s', '--state-dir', scratch('agent'));
  await until('the fleet', () => cyclesOf(notifier) >= WARM_CYCLES + CYCLES);
  const memory = memoryOf(agent.pid, 'VmHWM');
  for (const child of [agent, notifier, evaluator, server]) await child.stop();
  return memory;
}

/** The worst case: our idle processes are woken again and again, so the scan can reuse nothing from the last cycle. */
async function withAllAwake(idle: Child, rules: string): Promise<number> {
  const pids = childrenOf(idle.pid);
  const waking = setInterval(() => {
    for (const signal of ['SIGSTOP', 'SIGCONT']) for (const pid of pids) process.kill(pid, signal);
  }, 1500);
  const monitor = ranger('run', rules, '--json', '--every', '3s', '--state-dir', scratch('awake'));
  const cpu = await cpuPerCycle(monitor, () => cyclesOf(monitor), 3, 6);
  clearInterval(waking);
  await monitor.stop();
  return cpu;
}

export async function cycle(): Promise<void> {
  const count = PROCESSES - processCount() - 10;
  const idle = await startIdleProcesses(count);
  const rules = scratch('cycle.rules', twentyRules(idle.name, count));
  const monitor = ranger('run', rules, '--json', '--every', '1s', '--state-dir', scratch('cycle'));
  const ours = await cpuPerCycle(monitor, () => cyclesOf(monitor), WARM_CYCLES, CYCLES);
  const memory = memoryOf(monitor.pid, 'VmHWM');
  await monitor.stop();
  check(!monitor.output.stdout.includes('"mcons"'), 'some cycle miscounted the processes');

  const [psCpu, monitCost, exporterCpu, agent] = [
    await ps(),
    await monit(idle.name),
    await exporter(),
    await agentMemory(rules),
  ];
  const awake = await withAllAwake(idle, rules);
  await idle.stop();
  report(
    'CPU of a cycle',
    `${figure(ours)} ms; ps ${figure(psCpu)}, Monit ${figure(monitCost.cpu)}, process-exporter ${figure(exporterCpu)}`,
  );
  ratio('ours / ps', ours / psCpu, { most: 0.25 });
  ratio('ours / Monit', ours / monitCost.cpu, { most: 0.25 });
  ratio('ours / process-exporter', ours / exporterCpu);
  report('ours / ps, if every process has run', `${figure(awake / psCpu)}; ${figure(awake)} ms`);
  report('peak memory of run', `${figure(memory)} MiB; Monit ${figure(monitCost.memory)}`, {
    value: memory,
    most: 143,
  });
  report('peak memory of agent', `${figure(agent)} MiB`, { value: agent, most: 95 });
}

/**
 * Measures an ordinary host at the default period, so that work between cycles counts, and caches are as cold as in
 * real use.
 */
export async function ordinary(): Promise<void> {
  const count = Math.max(1, 300 - processCount());
  const idle = await startIdleProcesses(count);
  const rules = `${twentyRules(idle.name, count)}
    Ruleset(s) collector(system) { Rule { cpu(gt,101) or mem(gt,101) log } } Ruleset(u) collector(user) { Rule { number(gt,9000) log } }
    Ruleset(d) collector(filesystem) { Rule { pct(gt,101,101+1) log } } Ruleset(f) collector(file) { Rule { name(/etc/passwd, /etc/*.conf) changed log } }
    Ruleset(p) collector(service) { Rule { name(127.0.0.1:${await openPort()}) down log } }`;
  const monitor = ranger('run', scratch('ordinary.rules', rules), '--json', '--state-dir', scratch('ordinary'));
  await delay(1000);
  const percent = (await cpuPerCycle(monitor, () => cyclesOf(monitor), 10, 6)) / 300;
  report('share of a core', `${figure(percent)}%, with ${figure(memoryOf(monitor.pid, 'VmRSS'))} MiB`, {
    value: percent,
    most: 0.2,
  });
  await Promise.all([monitor.stop(), idle.stop()]);
}
