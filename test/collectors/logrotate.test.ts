import { execFileSync } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { findInstalled, unpackDebian } from '../../scripts/debian.mjs';
import { watchedLogs } from '../support/logs.ts';

const installed = findInstalled('logrotate');
const root = installed ? '' : unpackDebian('logrotate', true);
const libraries = ['usr/lib', 'lib'].flatMap((top) =>
  ['x86_64', 'aarch64'].map((cpu) => join(root, top, `${cpu}-linux-gnu`)),
);
const env = { ...process.env, ...(root && { LD_LIBRARY_PATH: libraries.join(':') }) };

const MODES = [
  'create',
  'nocreate',
  'create compress',
  'nocreate compress',
  'create compress delaycompress',
  'create dateext dateformat:-%Y%m%d%H%M%S',
  'create extension:.log',
  'create olddir:old',
  'create olddir:old compress',
  'copy',
  'copy compress',
  'copytruncate',
  'copytruncate compress',
  'renamecopy',
  ...(existsSync('/usr/bin/xz') ? ['create compress compresscmd:/usr/bin/xz compressext:.xz'] : []),
];

async function rotating(mode, name, flags = 'a') {
  const logs = await watchedLogs(name);
  const { box, log } = logs;
  mkdirSync(join(dirname(log), 'old'));
  const config = box.write(
    'rotate.conf',
    `${log} {\n${`rotate:9 missingok ${mode}`.replaceAll(' ', '\n').replaceAll(':', ' ')}\n}\n`,
  );
  const written = [];
  let descriptor = openSync(log, flags);
  if (flags === 'r+') writeSync(descriptor, 'old ERROR\n');
  return {
    ...logs,
    written,
    async write() {
      // Files are put in order by their times, which are only as fine as the kernel's tick.
      await sleep(12);
      descriptor ??= openSync(log, flags);
      written.push(`ERROR ${'abcdefghijklmnop'[written.length]}`);
      writeSync(descriptor, `${written.at(-1)}\n`);
    },
    async rotate() {
      await sleep(mode.includes('dateext') ? 1000 : 12);
      execFileSync(
        installed ?? join(root, 'usr/sbin/logrotate'),
        ['--force', '--state', box.path('rotate.state'), config],
        { env },
      );
      if (/^copy/.test(mode)) return;
      closeSync(descriptor);
      descriptor = undefined;
    },
  };
}

test.each(MODES.flatMap((mode) => ['app.log', '*.log', 'app*'].map((name) => [mode, name])))(
  'with "%s", each line of %s is told once',
  async (mode, name) => {
    const { write, rotate, look, written, troubles } = await rotating(mode, name);
    const told = [];
    // Write, rotate and look, in the orders that are hard: just before a rotation, in an empty log, and between two.
    for (const step of 'wrwl wlrl wrl wrwrwl l') {
      if (step === 'l') told.push(...(await look()));
      else if (step !== ' ') await (step === 'w' ? write() : rotate());
    }
    // Where the rotated files are watched too, some lines are told under their names, and so in another order.
    expect([name === 'app*' ? told.sort() : told, troubles]).toEqual([written, []]);
  },
);

test('after copytruncate, a writer that does not append leaves a hole, and the lines after it are told', async () => {
  const { write, rotate, look, written, troubles } = await rotating('copytruncate', 'app.log', 'r+');
  const told = [];
  for (const step of 'wlrwl wrlwl wrwl') {
    if (step === 'l') told.push(...(await look()));
    else if (step !== ' ') await (step === 'w' ? write() : rotate());
  }
  expect([told, troubles]).toEqual([written, []]);
});

test.each(['create rotate:0', 'copytruncate rotate:0'])('with "%s", the loss is told', async (mode) => {
  const { write, rotate, look, troubles } = await rotating(mode, 'app.log');
  for (const step of [write, rotate, write]) await step();
  expect([await look(), troubles]).toEqual([['ERROR b'], [expect.stringContaining('may not have been read')]]);
});
