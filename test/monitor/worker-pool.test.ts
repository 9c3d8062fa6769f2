import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { Pool } from '../../packages/evaluator/src/pool.ts';
import { headingOf, MalformedMessage, splitSnapshot } from '../../packages/protocol/src/index.ts';
import { proc, programOf, ruleset, WORKER_FILE } from '../support/rig.ts';
import { sandbox } from '../support/sandbox.ts';

const instances = Array.from({ length: 4000 }, (_, i) => proc(100 + i, { cpu: i % 100, cmd: 'x'.repeat(140) }));
const [batch] = splitSnapshot({ host: 'h', collector: 'process', at: 0, every: null, facts: {}, instances }, Infinity);
const task = { heading: headingOf(batch), buckets: batch.buckets };
const fired = (results) => results.flatMap(({ firings }) => firings).length;

/** The real worker, with this code run before each task. */
function poolWith(box, before, workers = 1) {
  const workerFile = box.write(
    'worker.mjs',
    `import fs from 'node:fs'; import { threadId } from 'node:worker_threads';
    import work from '${pathToFileURL(WORKER_FILE)}'; const dir = '${box.dir}';
    export default (task) => { ${before}; return work(task); };`,
  );
  const warnings = [];
  const pool = new Pool(programOf(ruleset('process', 'cpu(ge,99) log')), {
    workerFile,
    workers,
    smallestPart: 320 * 1024,
    log: { warn: (text) => warnings.push(text) },
  });
  onTestFinished(() => pool.close());
  return { pool, warnings };
}

test('the parts of a large snapshot run at the same time', async () => {
  const box = sandbox();
  box.write('in/.keep', '');
  // Neither part can finish until the other has begun.
  const meet = `fs.writeFileSync(dir + '/in/' + threadId, ''); for (const end = Date.now() + 60000; fs.readdirSync(dir + '/in').length < 3; ) if (Date.now() > end) throw new Error('alone')`;
  const { pool, warnings } = poolWith(box, meet, 2);
  expect([fired(await pool.run(task)), warnings]).toEqual([40, []]);
});

test('a worker that dies costs a retry', async () => {
  const { pool, warnings } = poolWith(
    sandbox(),
    `if (!fs.existsSync(dir + '/died')) { fs.writeFileSync(dir + '/died', ''); process.exit(1); }`,
  );
  expect([fired(await pool.run(task)), warnings]).toEqual([40, [expect.stringContaining('trying again')]]);
});

test('even workers that always die cost no snapshot', async () => {
  const { pool, warnings } = poolWith(sandbox(), 'process.exit(1)');
  expect([fired(await pool.run(task)), warnings.at(-1)]).toEqual([
    40,
    expect.stringContaining('evaluating without one'),
  ]);
});

test('a tiny task is not handed to a worker', async () => {
  const { pool, warnings } = poolWith(sandbox(), 'process.exit(1)');
  const [tiny] = splitSnapshot({ ...task.heading, instances: instances.slice(0, 100) });
  expect([fired(await pool.run({ ...task, buckets: tiny.buckets })), warnings]).toEqual([1, []]);
});

test('damaged instances are refused, and not taken for a crash', async () => {
  const { pool, warnings } = poolWith(sandbox(), '');
  const damaged = { index: 0, instances: Uint8Array.of(2, 2) };
  for (const buckets of [[damaged], [damaged, ...task.buckets]])
    await expect(pool.run({ ...task, buckets })).rejects.toThrow(MalformedMessage);
  expect(warnings).toEqual([]);
});
