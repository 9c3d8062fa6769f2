// npm run soak [-- MINUTES]: shows that memory, descriptors and the state directory stay flat under churn.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { PretendMachine, writeHistory } from '@sysranger/actions';
import { TroubleReporter } from '@sysranger/bus';
import { emptyState, Pipeline } from '@sysranger/pipeline';
import { ManualClock } from '@sysranger/runtime';
import { DirectoryStore, FileJournal, Ledger } from '@sysranger/state';
import { fakeProcess, programOf, START } from '../generate.ts';
import { descriptorsOf, median, memoryOf, openPort, ranger, scratch, start } from '../processes.ts';

const CYCLES = 20_000;
const SAMPLES = 40;
const MIB = 2 ** 20;

type Sample = Record<'memory (MiB)' | 'descriptors' | 'state (MiB)', number>;
/** How far the median of a run's last quarter may exceed that of its second. The first quarter is for warming up. */
const ALLOWED_GROWTH: Sample = { 'memory (MiB)': 8, descriptors: 8, 'state (MiB)': 0.5 };

/** The logs are left out: they grow by design, up to the size at which they rotate. */
function stateSize(folder: string): number {
  const names = (readdirSync(folder, { recursive: true }) as string[]).filter(
    (name) => !/\.(jsonl|log)(\.\d)?$/.test(name),
  );
  return (
    names.reduce((sum, name) => sum + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0), 0) / MIB
  );
}

function reportGrowth(title: string, samples: Sample[]): boolean {
  const quarter = (which: number, measure: keyof Sample): number =>
    median(samples.slice((which * samples.length) / 4, ((which + 1) * samples.length) / 4).map((one) => one[measure]));
  const measures = Object.keys(ALLOWED_GROWTH) as (keyof Sample)[];
  const isFlat = (measure: keyof Sample): boolean =>
    quarter(3, measure) - quarter(1, measure) <= ALLOWED_GROWTH[measure];
  console.log(`\n${title}: the median of each quarter`);
  for (const measure of measures)
    console.log(
      `  ${measure.padEnd(14)}${[0, 1, 2, 3].map((which) => quarter(which, measure).toFixed(1).padStart(8)).join('')}  ${isFlat(measure) ? 'flat' : 'GROWS'}`,
    );
  return measures.every(isFlat);
}

async function simulated(): Promise<Sample[]> {
  const program = programOf(`config { killlimit(1000, 1m) } Ruleset(r) collector(process) {
    Rule { size(+1M/10m) log continue }
    Rule { user(user1) cpu(gt,50) run(true, $pid) }
    Rule { user(.+) cpu(gt,50) for(1m) strikes(ge,2,1h) kill mail($user) }
    Rule { cpu(gt,50) nice page(ops) } }`);
  const folder = scratch('simulated');
  const clock = new ManualClock(START);
  const troubles = new TroubleReporter('soak', clock, console);
  const files = { readOnly: false, reportTrouble: troubles.reportTrouble };
  const ledger = async (name: string): Promise<Ledger> => new Ledger(await FileJournal.open(join(folder, name), files));
  const memory = new DirectoryStore<never>(join(folder, 'memory'), files, () => true);
  let actions = 0;
  const pipeline = new Pipeline(program, {
    host: 'soak',
    clock,
    troubles,
    log: console,
    workers: 0,
    state: { ...emptyState(), memory, notices: await ledger('notices'), repairs: await ledger('repairs') },
    machine: (recentSnapshots) => new PretendMachine(recentSnapshots),
    send: async () => {},
    audit: (records) => writeHistory(folder, records, troubles.reportTrouble),
    onRecords: (records) => (actions += records.length),
  });
  await pipeline.start();

  const samples: Sample[] = [];
  for (let cycle = 1; cycle <= CYCLES; cycle++) {
    // Of 60 processes, three are replaced in each cycle.
    const pids = Array.from({ length: 60 }, (_, i) => 100 + 3 * cycle + i);
    const instances = pids.map((pid) =>
      fakeProcess(pid, { cpu: pid % 101 === 0 ? 99 : 0, size: pid % 53 === 0 ? cycle * MIB : MIB }),
    );
    await clock.advance(30_000);
    await pipeline.feed(
      { host: 'soak', collector: 'process', at: clock.now(), every: 30, facts: {}, instances },
      instances as never,
    );
    await pipeline.idle();
    if (cycle % (CYCLES / SAMPLES) > 0) continue;
    globalThis.gc?.();
    const { heapUsed, external } = process.memoryUsage();
    samples.push({
      'memory (MiB)': (heapUsed + external) / MIB,
      descriptors: descriptorsOf(process.pid),
      'state (MiB)': stateSize(folder),
    });
  }
  await pipeline.stop({ repairs: 0, messages: 0 });
  if (actions < CYCLES) throw new Error(`only ${actions} actions were taken, so this shows little`);
  return samples;
}

/** Runs the built command with every collector, at ten cycles a second. Its rules only log. */
async function real(minutes: number): Promise<Sample[]> {
  const state = scratch('real');
  const log = scratch('app.log', '');
  const rules = `config { every(100ms) settle(1s) smtp(env:NO_MAIL_SERVER) } Collector(own) { command(echo []) }
    Ruleset(p) collector(process) { Rule { cmd(sleep 0.7) exe(.+) for(100ms) size(+0) log } }
    Ruleset(f) collector(file) { Rule { name(${log}*) match(ERROR) or changed log } }
    Ruleset(s) collector(service) { Rule { name(127.0.0.1:${await openPort()}) up } } Ruleset(c) collector(own) every(1s) { Rule { log } }
    ${['system', 'daemon', 'user', 'filesystem'].map((name) => `Ruleset(${name}) collector(${name}) { Rule { size(+1T) log } }`).join('\n')}`;
  const monitor = ranger('run', scratch('soak.rules', rules), '--state-dir', state);
  const churn = start('/bin/sh', ['-c', `while sleep 0.2; do sleep 0.7 & echo "ERROR $!" >> ${log}; done`]);
  const samples: Sample[] = [];
  while (samples.length < SAMPLES) {
    await delay((minutes * 60_000) / SAMPLES);
    samples.push({
      'memory (MiB)': memoryOf(monitor.pid, 'VmRSS'),
      descriptors: descriptorsOf(monitor.pid),
      'state (MiB)': stateSize(state),
    });
  }
  await Promise.all([monitor.stop(), churn.stop()]);
  if (!/sleep/.test(monitor.output.stdout) || !/ERROR/.test(monitor.output.stdout))
    throw new Error(`it saw no churn: ${monitor.output.stderr}`);
  return samples;
}

const minutes = Number(process.argv[2] ?? 4);
const [onClock, forReal] = await Promise.all([simulated(), real(minutes)]);
const results = [
  reportGrowth(`${CYCLES} cycles on an injected clock (heap)`, onClock),
  reportGrowth(`${minutes} minutes for real (resident)`, forReal),
];
process.exit(results.every(Boolean) ? 0 : 1);
