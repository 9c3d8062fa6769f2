import { LocalBus } from '@sysranger/bus';
import { Evaluator } from '@sysranger/evaluator';
import { WORKER_FILE } from '@sysranger/pipeline';
import { splitSnapshot } from '@sysranger/protocol';
import { MemoryStore } from '@sysranger/runtime';
import { fakeProcess, programOf, START } from '../generate.ts';
import { median } from '../processes.ts';
import { check, figure, ratio, report } from './report.ts';

/** `time` gives the milliseconds from a snapshot's batch to its verdict. */
function evaluation(processes: number, workers: number): { time(): Promise<number>; stop(): Promise<void> } {
  const rules = Array.from(
    { length: 200 },
    (_, i) => `Rule { name(program${i % 50}.*) user(!root) cpu(gt,${200 + i}) or size(gt,${i + 1}T) log }`,
  );
  const program = programOf(`Ruleset(r) collector(process) { ${rules.join('\n')} }`);
  const bus = new LocalBus();
  let fired = 0;
  let round = 0;
  bus.subscribe('verdicts', ({ firings }) => {
    fired += firings.length;
  });
  const evaluator = new Evaluator(program, {
    bus,
    workers,
    memory: new MemoryStore(),
    workerFile: WORKER_FILE,
    log: console,
  });
  const instances = Array.from({ length: processes }, (_, i) =>
    fakeProcess(100 + i, { cpu: i % 1000 === 0 ? 999 : 1 }),
  );
  const batches = splitSnapshot(
    { host: 'h', collector: 'process', at: START, every: 30, facts: {}, instances },
    Infinity,
  );
  const time = async (): Promise<number> => {
    const began = performance.now();
    fired = 0;
    // Each round is another host's, so that no worker can reuse what it has decoded.
    const host = `h${round++}`;
    await Promise.all(batches.map((batch) => bus.publish('observations', { ...batch, host })));
    check(fired === processes / 1000, 'the firings of the pool');
    return performance.now() - began;
  };
  return { time, stop: () => evaluator.stop() };
}

export async function pool(): Promise<void> {
  const kinds = [evaluation(5000, 1), evaluation(50_000, 1), evaluation(50_000, 2)];
  const times = kinds.map((): number[] => []);
  // The three are interleaved, so that a slow period of the machine affects them all alike.
  for (let round = 0; round < 30; round++) for (const [i, { time }] of kinds.entries()) times[i]?.push(await time());
  await Promise.all(kinds.map(({ stop }) => stop()));
  const [small = 0, one = 0, two = 0] = times.map((some) => median(some.slice(10)));
  report('200 rules', `50,000 processes: ${figure(one)} ms, ${figure(two)} with two workers; 5,000: ${figure(small)}`);
  ratio('one worker / two', one / two, { least: 1.6 });
  ratio('50,000 processes / 5,000', one / small, { most: 12 });
}
