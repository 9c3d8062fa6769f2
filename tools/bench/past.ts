import { mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { findOrUnpack } from '../../scripts/debian.mjs';
import { type Child, ranger, scratch, start, startIdleProcesses } from '../processes.ts';
import { preciseCpuOf, processCount, startMonitor } from './monitor.ts';
import { check, figure, ratio, report } from './report.ts';

const PROCESSES = 500;
const AWAKE = PROCESSES / 10;
/** At one snapshot a second, a segment of `keep(16m)` has as many snapshots as an hour's has at 30 s. */
const CYCLES = 120;
const WARM_CYCLES = 20;
const RULES = 'config { every(1s) } Ruleset(s) collector(system) { Rule { cpu(gt,1000) log } }';

/** Each child works a little twice a second, and ends when its standard input does. */
const AWAKE_SCRIPT = `for (1..${AWAKE}) { next if fork; vec($in, 0, 1) = 1;
  until (select($ready = $in, undef, undef, 0.5)) { $n = 0; $n++ while $n < 50000 } exit } 1 while wait > 0`;

function bytesIn(folder: string): number {
  return readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}

/** Runs atop, a monitor with `keep` and one without, at the same time and at the same interval. */
export async function past(): Promise<void> {
  const program = findOrUnpack('atop', 'atop');
  const awake = start('perl', ['-e', AWAKE_SCRIPT]);
  const idle = await startIdleProcesses(Math.max(1, PROCESSES - AWAKE - processCount()));
  mkdirSync(scratch('atop'));
  // An empty ATOPACCT keeps atop from turning on process accounting for the whole machine.
  const atop = start(program, ['-w', scratch('atop/raw'), '1'], { env: { ATOPACCT: '' } });
  const keeping = startMonitor('keeping', `config { keep(16m) } ${RULES}`);
  const plain = startMonitor('plain', RULES);
  const folders = [scratch('atop'), scratch('keeping/past')];
  await delay(WARM_CYCLES * 1000);
  const children: Child[] = [atop, keeping, plain];
  const cpuBefore = children.map(preciseCpuOf);
  const bytesBefore = folders.map(bytesIn);
  await delay(CYCLES * 1000);
  const [atopCpu = 0, withKeep = 0, without = 0] = children.map(
    (child, i) => (preciseCpuOf(child) - (cpuBefore[i] ?? 0)) / CYCLES,
  );
  const [atopBytes = 0, ourBytes = 0] = folders.map((folder, i) => (bytesIn(folder) - (bytesBefore[i] ?? 0)) / CYCLES);
  const asked = ranger(
    'query',
    'process',
    `name(${idle.name})`,
    '--since',
    `${CYCLES}s`,
    '--by',
    'name',
    '--json',
    '--state-dir',
    scratch('keeping'),
  );
  await asked.ended;
  check(asked.output.stdout.split('\n').length > 0.95 * CYCLES, 'a snapshot of each cycle');
  report('bytes for each cycle', `${figure(ourBytes)}; atop ${figure(atopBytes)}`);
  ratio('ours / atop', ourBytes / atopBytes, { most: 0.1 });
  report('CPU for each cycle', `${figure(withKeep)} ms with keep, ${figure(without)} without; atop ${figure(atopCpu)}`);
  ratio('what keep adds / atop', (withKeep - without) / atopCpu, { most: 1 });
  await Promise.all([...children, idle, awake].map((child) => child.stop()));
}
