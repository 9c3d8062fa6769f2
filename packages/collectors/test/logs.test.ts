import { copyFileSync, linkSync, renameSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { watchedLogs } from '../../../test/support/logs.ts';

test('only whole lines that match are taken, each once, and again if their snapshot never went', async () => {
  const { look, add } = await watchedLogs();
  add('fine\nan ERROR 1\r\nhalf an ERR');
  expect([await look({ delivered: false }), await look(), await look()]).toEqual([['an ERROR 1'], ['an ERROR 1'], []]);
  add('OR 2\n');
  expect(await look()).toEqual(['half an ERROR 2']);
});

test.each(['app.log', 'app.log*'])(
  '%s is followed across renames, also while its writer keeps the old file',
  async (name) => {
    const { box, log, look, add } = await watchedLogs(name);
    for (const round of [1, 2]) {
      add(`ERROR before ${round}\n`);
      if (round > 1) renameSync(`${log}.1`, `${log}.2`);
      renameSync(log, `${log}.1`);
      box.write('app.log', `ERROR after ${round}\n`);
      expect(await look()).toEqual([`ERROR before ${round}`, `ERROR after ${round}`]);
    }
    add('ERROR late\n', `${log}.1`);
    expect(await look()).toEqual(['ERROR late']);
  },
);

test.each(['app.log', 'app.log*'])(
  '%s is followed across copy and truncate, even if it has grown past its old size',
  async (name) => {
    const { log, look, add } = await watchedLogs(name);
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
  const { box, log, look, add } = await watchedLogs();
  add('ERROR 1\n');
  renameSync(log, box.path('app-20260105.log'));
  expect(await look()).toEqual(['ERROR 1']);
  add('ERROR 2\n');
  expect(await look()).toEqual(['ERROR 2']);
  renameSync(box.write('draft', 'ERROR 2\nERROR 3\n'), log);
  expect(await look()).toEqual(['ERROR 3']);
});

test('a cycle reads a bounded amount, the rest waits, and a flood is passed over with a report', async () => {
  const { look, add, troubles } = await watchedLogs();
  const mebibyte = `${'x'.repeat(1023)}\n`.repeat(1024);
  add(`${mebibyte}ERROR 1\n`);
  expect([await look(), await look(), troubles]).toEqual([[], ['ERROR 1'], []]);
  add(`ERROR lost\n${mebibyte.repeat(17)}${Array.from({ length: 50 }, (_, i) => `ERROR ${i}\n`).join('')}`);
  expect([(await look()).length, troubles]).toEqual([10, [expect.stringContaining('were passed over')]]);
});

test('a file that appears under a wildcard is read from its start, and one that is away for a while is not', async () => {
  const { box, log, look, add } = await watchedLogs('*.log');
  box.write('job.log', 'old ERROR\nERROR at once\n');
  expect(await look()).toEqual(['old ERROR', 'ERROR at once']);
  renameSync(log, box.path('elsewhere'));
  expect([await look(), await look()]).toEqual([[], []]);
  renameSync(box.path('elsewhere'), log);
  add('ERROR back\n');
  expect(await look()).toEqual(['ERROR back']);
  rmSync(log);
  await look();
  add('ERROR anew\n');
  expect(await look()).toEqual(['ERROR anew']);
});

test('a last line with no newline is told once the file rests or is rotated, and only once', async () => {
  const { log, look, add } = await watchedLogs();
  add('ERROR cut');
  expect([await look(), await look(), await look()]).toEqual([[], ['ERROR cut'], []]);
  add(' short\nERROR last words');
  renameSync(log, `${log}.1`);
  expect([await look(), await look()]).toEqual([['ERROR last words'], []]);
});

test('a log that loses its first lines is not told again', async () => {
  const { box, look, add, troubles } = await watchedLogs();
  const line = (n) => `2026-01-05 10:00:0${n} an ERROR of the kind ${'abcd'[n]}`;
  add(`${[0, 1, 2].map(line).join('\n')}\n`);
  await look();
  box.write('app.log', `${[2, 3].map(line).join('\n')}\n`);
  expect([await look(), troubles]).toEqual([[line(3)], []]);
});

test('a log with several links is told once', async () => {
  const { box, log, look, add } = await watchedLogs('*.log');
  symlinkSync(log, box.path('a.log'));
  linkSync(log, box.path('z.log'));
  add('ERROR 1\n');
  expect(await look()).toEqual(['ERROR 1']);
  rmSync(box.path('z.log'));
  add('ERROR 2\n');
  expect(await look()).toEqual(['ERROR 2']);
});

test('one line of another kind is not lost in a flood, and all are counted', async () => {
  const { observe, add } = await watchedLogs();
  add(`${Array.from({ length: 300 }, (_, i) => `ERROR timeout ${i}\n`).join('')}ERROR disk on fire\n`);
  const [{ lines, sought }] = await observe();
  expect([lines.split('\n').at(-1), sought]).toEqual(['ERROR disk on fire', expect.stringMatching(/\t301$/)]);
});
