import { appendFileSync, copyFileSync, renameSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Observer } from '../packages/collectors/src/index.ts';
import { needsOf } from '../packages/grammar/src/index.ts';
import { openHost } from '../packages/host/src/index.ts';
import { MemoryStore, systemClock } from '../packages/runtime/src/index.ts';
import { programOf, ruleset } from './support/rig.ts';
import { sandbox } from './support/sandbox.ts';

/** A log with an old error in it. Each `look` is by a new collector, as after a restart. */
async function watched(name = 'app.log') {
  const [box, tails] = [sandbox(), new MemoryStore()];
  const log = box.write('app.log', 'old ERROR\n');
  const program = programOf(ruleset('file', `name(${box.path(name)}) match(ERROR) log`));
  const troubles = [];
  const look = async ({ delivered = true } = {}) => {
    const observer = new Observer(
      { ...openHost(), hostName: 'h', clock: systemClock, tails },
      { warn: expect.unreachable },
    );
    const observation = await observer.beginCycle(program.settings, new Set())('file', needsOf(program, 'file'), null);
    if (delivered) await observation.delivered();
    troubles.push(...observation.troubles);
    return observation.snapshot.instances.flatMap(({ lines }) => (lines ? lines.split('\n') : []));
  };
  expect(await look()).toEqual([]);
  return { box, log, look, troubles, add: (text, path = log) => appendFileSync(path, text) };
}

test('only whole lines that match are taken, each once, and again if their snapshot never went', async () => {
  const { look, add } = await watched();
  add('fine\nan ERROR 1\r\nhalf an ERR');
  expect([await look({ delivered: false }), await look(), await look()]).toEqual([['an ERROR 1'], ['an ERROR 1'], []]);
  add('OR 2\n');
  expect(await look()).toEqual(['half an ERROR 2']);
});

test.each(['app.log', 'app.log*'])(
  '%s is followed across renames, also while its writer keeps the old file',
  async (name) => {
    const { box, log, look, add } = await watched(name);
    for (const round of [1, 2]) {
      add(`ERROR before ${round}\n`);
      if (round > 1) renameSync(`${log}.1`, `${log}.2`);
      renameSync(log, `${log}.1`);
      box.write('app.log', `ERROR after ${round}\n`);
      expect(await look()).toEqual([`ERROR before ${round}`, `ERROR after ${round}`]);
    }
    add('ERROR late\n', `${log}.1`);
    expect(new Set(await look())).toEqual(new Set(['ERROR late']));
  },
);

test.each(['app.log', 'app.log*'])(
  '%s is followed across copy and truncate, even if it has grown past its old size',
  async (name) => {
    const { log, look, add } = await watched(name);
    for (const round of [1, 2]) {
      add(`ERROR before ${round}\n`);
      copyFileSync(log, `${log}-old`);
      truncateSync(log);
      add(`ERROR after ${round}\n${'padding\n'.repeat(round * 20)}`);
      expect(await look()).toEqual([`ERROR before ${round}`, `ERROR after ${round}`]);
    }
  },
);

test('a log that is away for a cycle is read from its start, and one that is saved anew is not', async () => {
  const { box, log, look, add } = await watched();
  add('ERROR 1\n');
  renameSync(log, box.path('app-20260105.log'));
  expect(await look()).toEqual(['ERROR 1']);
  add('ERROR 2\n');
  expect(await look()).toEqual(['ERROR 2']);
  renameSync(box.write('draft', 'ERROR 2\nERROR 3\n'), log);
  expect(await look()).toEqual(['ERROR 3']);
});

test('a cycle reads a bounded amount, the rest waits, and a flood is passed over with a report', async () => {
  const { look, add, troubles } = await watched();
  const mebibyte = `${'x'.repeat(1023)}\n`.repeat(1024);
  add(`${mebibyte}ERROR 1\n`);
  expect([await look(), await look(), troubles]).toEqual([[], ['ERROR 1'], []]);
  add(`ERROR lost\n${mebibyte.repeat(17)}${Array.from({ length: 50 }, (_, i) => `ERROR ${i}\n`).join('')}`);
  expect([(await look()).length, troubles]).toEqual([10, [expect.stringContaining('were passed over')]]);
});

test('match remembers its place between runs of once, and a dry run does not move it', async () => {
  const box = sandbox();
  const log = box.write('app.log', 'old ERROR\n');
  box.rules(`${ruleset('file', `name(${log}) match(ERROR [0-9]+) log(M)`)} Message M <<EOF $line EOF`);
  const said = async (...flags) => (await box.once(...flags)).actions.map(({ text }) => text);
  expect(await said()).toEqual([]);
  appendFileSync(log, 'an ERROR 42 \x1b[2J\n');
  expect([await said('--dry-run'), await said(), await said()]).toEqual([
    ['an ERROR 42 \\x1b[2J'],
    ['an ERROR 42 \\x1b[2J'],
    [],
  ]);
});
