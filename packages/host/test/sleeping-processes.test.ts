import { copyFileSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sandbox, start } from '../../../test/support/sandbox.ts';
import { openHost } from '../src/index.ts';

test('exe follows the renaming of the directory of a program that sleeps', async () => {
  const box = sandbox();
  mkdirSync(box.path('old'));
  copyFileSync('/bin/sleep', box.path('old/sleep'));
  const child = start(box.path('old/sleep'), ['300']);
  const { source } = openHost();
  const scan = async () => (await source.processes()).processes.find(({ pid }) => pid === child.pid);
  const exe = async () => source.details(new Set(['exe']))(await scan()).exe;
  await expect.poll(async () => [await scan(), await scan()]).toSatisfy(([a, b]) => a && a === b);
  expect(await exe()).toBe(box.path('old/sleep'));
  renameSync(box.path('old'), box.path('new'));
  expect(await exe()).toBe(box.path('new/sleep'));
});

test('a process that has ended since the scan holds no memory', async () => {
  const parent = start('perl', ['-e', '$| = 1; $child = fork or exit; print "$child\n"; sleep 300']);
  await expect.poll(() => parent.stdout).toMatch(/\n/);
  const zombie = Number(parent.stdout);
  await expect.poll(() => readFileSync(`/proc/${zombie}/stat`, 'utf8')).toMatch(/\) Z /);
  const { source } = openHost();
  expect(await source.proportionalSize({ pid: parent.pid })).toBeGreaterThan(0);
  expect(await source.proportionalSize({ pid: zombie })).toBe(0);
  parent.kill('SIGKILL');
  await expect.poll(() => parent.running).toBe(false);
  expect(await source.proportionalSize({ pid: parent.pid })).toBe(0);
});
