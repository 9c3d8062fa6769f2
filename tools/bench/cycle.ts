import { readFileSync } from 'node:fs';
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
import { counted, cpuPerCycle, cyclesOf, processCount, startMonitor } from './monitor.ts';
import { startNats } from './nats.ts';
import { figure, ratio, report } from './report.ts';

const PROCESSES = 5000;
const WARM_CYCLES = 10;
const CYCLES = 20;

const LOGIN_NODE = readFileSync('examples/login-node.rules', 'utf8');

const FOUR_RULES = `Ruleset(four) collector(process) {
  Rule { exe(/usr/bin/(rsync|scp|tar)) } Rule { cgroup(/system.slice/.*) }
  Rule { age(gt,5000d) log } Rule { size(gt,8G+100M/5m) log } }`;

/** No rule can be left out for any process. */
const TWENTY_RULES = `Ruleset(twenty) collector(process) {
  ${Array.from({ length: 20 }, (_, i) => `Rule { name(.*) cpu(gt,${900 + i}) or size(gt,${100 + i}G) log }`).join('\n')} }`;

/** Each with its goals: for the CPU of a cycle as a share of one `ps`, and for the peak memory in MiB. */
const WORKLOADS: [title: string, rules: string, cpu: number, memory?: number][] = [
  ['login-node.rules and the stock rules', `${LOGIN_NODE}\nInclude(stock:*)`, 0.5],
  ['per-process.rules', readFileSync('tools/bench/per-process.rules', 'utf8'), 0.35, 150],
  ['exe, cgroup, age and growth', FOUR_RULES, 0.35, 150],
  ['20 rules that match every process', TWENTY_RULES, 0.25],
];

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
  const evaluator = service('evaluator');
  const notifier = service('notifier', '--dry-run', '--json', '--state-dir', scratch('notifier'));
  const agent = service('agent', '--dry-run', '--every', '1s', '--state-dir', scratch('agent'));
  await until('the fleet', () => cyclesOf(notifier) >= WARM_CYCLES + CYCLES);
  const memory = memoryOf(agent.pid, 'VmHWM');
  for (const child of [agent, notifier, evaluator, server]) await child.stop();
  return memory;
}

/** The worst case: our idle processes are woken before each cycle, so the scan can reuse nothing from the last one. */
async function withAllAwake(pids: number[], rules: string): Promise<number> {
  const monitor = startMonitor('awake', rules, '--every', '3s');
  let woken = 0;
  const wakeOnce = (): number => {
    const cycles = cyclesOf(monitor);
    for (const signal of cycles > woken ? ['SIGSTOP', 'SIGCONT'] : [])
      for (const pid of pids) process.kill(pid, signal);
    woken = cycles;
    return cycles;
  };
  const cpu = await cpuPerCycle(monitor, wakeOnce, 4, 8);
  await monitor.stop();
  return cpu;
}

export async function cycle(): Promise<void> {
  const idle = await startIdleProcesses(PROCESSES - processCount() - 10);
  const pids = childrenOf(idle.pid);
  const withCount = (rules: string): string => counted(rules, pids[0] ?? 0);
  const psCpu = await ps();
  const monitCost = await monit(idle.name);
  const exporterCpu = await exporter();
  report('ps', `${figure(psCpu)} ms`);
  report('Monit', `${figure(monitCost.cpu)} ms, ${figure(monitCost.memory)} MiB`);
  report('process-exporter', `${figure(exporterCpu)} ms`);

  for (const [index, [title, rules, most, mostMemory]] of WORKLOADS.entries()) {
    const monitor = startMonitor(`cycle${index}`, withCount(rules), '--every', '1s');
    const ours = await cpuPerCycle(monitor, () => cyclesOf(monitor), WARM_CYCLES, CYCLES);
    const memory = memoryOf(monitor.pid, 'VmHWM');
    await monitor.stop();
    report(title, `${figure(ours)} ms, ${figure(ours / monitCost.cpu)} of Monit`);
    ratio('  ours / ps', ours / psCpu, { most });
    report('  peak memory', `${figure(memory)} MiB`, mostMemory ? { value: memory, most: mostMemory } : undefined);
  }
  for (const [title, rules, goal] of [
    ['20 rules', TWENTY_RULES, { most: 1 }],
    ['login-node.rules', LOGIN_NODE, undefined],
  ] as const) {
    const awake = await withAllAwake(pids, withCount(rules));
    report(`${title}, every process has run`, `${figure(awake)} ms`);
    ratio('  ours / ps', awake / psCpu, goal);
  }
  const agent = await agentMemory(scratch('agent.rules', withCount(LOGIN_NODE)));
  report('peak memory of an agent', `${figure(agent)} MiB`);
  await idle.stop();
}
