import { execSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { watchedLogs } from '../../../test/support/logs.ts';

const STYLES = {
  'short lines': (n) => `ERROR ${n}`,
  'lines of equal length': (n) => `2026-01-05 10:00:${n} an ERROR of the usual kind`,
  'long lines': (n) => `ERROR ${n} ${'x'.repeat(300)}`,
  'lines that repeat': (n) => (n % 4 === 0 ? `ERROR ${n}` : 'the nightly job has found nothing to do'),
  'short lines that repeat': (n) => (n % 7 === 0 ? `ERROR ${n}` : 'ok'),
  'long lines that repeat, all of one length': (n) => `${n % 5 === 0 ? `ERROR ${n}` : 'all well'} ${'x'.repeat(300)}`,
};

const TRIMS = {
  'sed -i': 'sed -i 1d app.log',
  'sed -i with a backup': 'sed -i.bak 1d app.log',
  'tail and mv': 'tail -n 10 app.log > app.log.tmp && mv app.log.tmp app.log',
  'writing in place': 'tail -n 10 app.log > tmp && cat tmp > app.log',
};

async function logOfTenLines(lineOf) {
  const logs = await watchedLogs();
  const sh = (command) => execSync(command, { cwd: logs.box.dir });
  for (let n = 11; n < 20; n++) logs.add(`${lineOf(n)}\n`);
  await logs.look();
  return { ...logs, sh };
}

const CASES = [
  ...Object.keys(STYLES).map((style) => ['sed -i', style]),
  ...Object.keys(TRIMS)
    .slice(1)
    .map((trim) => [trim, 'lines that repeat']),
];

test.each(CASES)('a log that is kept to ten lines by %s tells each line once, with %s', async (trim, style) => {
  const { add, sh, look, troubles } = await logOfTenLines(STYLES[style]);
  const written = [];
  const told = [];
  // Add, trim and look, in each order and with several lines between two looks.
  for (const step of 'atl altl atatl alt atatatl aattl'.replaceAll(' ', '')) {
    if (step === 'l') told.push(...(await look()));
    else if (step === 't') sh(TRIMS[trim]);
    else {
      written.push(STYLES[style](20 + written.length));
      add(`${written.at(-1)}\n`);
    }
  }
  expect([told, troubles]).toEqual([written.filter((line) => line.includes('ERROR')), []]);
});

test.each([
  ['keeps the old file as a backup', 'mv app.log app.log~ && cp app.log~ app.log'],
  ['takes out a line', 'sed -i 8d app.log'],
  ['takes out several lines', 'sed -i 2,4d app.log'],
  ['makes a line longer', "sed -i '5s/$/, as we found out later/' app.log"],
])('a log is not told again after an editor %s', async (_, save) => {
  const { add, sh, look, troubles } = await logOfTenLines(STYLES['short lines']);
  for (const line of ['ERROR new', 'ERROR newer']) {
    sh(save);
    add(`${line}\n`);
    expect([await look(), troubles]).toEqual([[line], []]);
  }
});

test('a log that a job writes anew is read from its start, although it ends as before', async () => {
  const { box, add, look } = await watchedLogs();
  const end = 'the job has ended, and has written its report\n';
  add(`it has copied all of the 5,000 files\n${end}`);
  await look();
  box.write('app.log', `ERROR no space\n${end}`);
  expect(await look()).toEqual(['ERROR no space']);
});
