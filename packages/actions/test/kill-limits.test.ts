import { expect, test } from 'vitest';
import { MINUTE, proc, rig, ruleset, SECOND } from '../../../test/support/rig.ts';
import { fate } from '../../../test/support/sandbox.ts';

const G = 2 ** 30;
const fates = (records) => records.map((record) => `${record.instance} ${fate(record)}`);

test('no second process is ended from a snapshot that was taken while the first was still there', async () => {
  const signalled = [];
  let finish = () => {};
  const ended = new Promise((resolve) => (finish = () => resolve(true)));
  const pin = ({ pid }) => ({
    signal: (name) => signalled.push(`${pid} ${name}`) > 0,
    ends: () => ended,
    release() {},
  });
  const rules = ruleset('process', 'user(ann) mem(gt,98) largest(size) signal(KILL)', 'user(ann) largest(size) kill');
  const { feed } = await rig(rules, { pin });
  const at = (seconds, mem, sizes) =>
    feed(
      seconds * SECOND,
      'process',
      Object.entries(sizes).map(([pid, size]) => proc(Number(pid), { size })),
      { facts: { mem } },
    );
  await at(0, 96, { 101: 9 * G, 102: G });
  // While it exits, its size is already 0 and its memory is not yet free.
  expect(fates(await at(1, 96, { 101: 0, 102: G }))).toEqual(['102 kill held gone']);
  expect(fates(await at(2, 99, { 101: 0, 102: G }))).toEqual(['102 signal held gone']);
  finish();
  await new Promise(setImmediate);
  await at(3, 96, { 102: G });
  expect(signalled).toEqual(['101 SIGTERM', '102 SIGTERM']);
});

test('killlimit stops a rule for one owner, for all at the second, and reminds the administrator', async () => {
  const { feed, records, resets } = await rig(
    `config { killlimit(2,10m) repeat(1h) } ${ruleset('process', 'name(sim) kill')}`,
  );
  const of = (user, ...pids) => pids.map((pid) => proc(pid, { user, uid: 1000 + user.length }));
  const troubles = () => records.filter(({ action }) => action === 'trouble').map(({ text }) => text.split('. ')[0]);
  expect(fates(await feed(0, 'process', of('ann', 101, 102, 103))).sort()).toEqual([
    '101 kill done',
    '102 kill done',
    '103 kill held limit',
  ]);
  expect(fates(await feed(MINUTE, 'process', [...of('ann', 103), ...of('bo', 201)])).sort()).toEqual([
    '103 kill held limit',
    '201 kill done',
  ]);
  await feed(2 * MINUTE, 'process', of('bo', 202, 203));
  expect(fates(await feed(3 * MINUTE, 'process', of('c', 301)))).toEqual(['301 kill held limit']);
  const stopped = 'r:2 has been stopped by killlimit(2, 10m)';
  expect(troubles()).toEqual([`${stopped} for the processes of ann`, stopped]);

  for (let minute = 5; minute <= 75; minute += 5) await feed(minute * MINUTE, 'process', []);
  expect(troubles().slice(2)).toEqual([stopped]);
  await resets.put('*', { id: 'now' }, 0);
  for (let minute = 80; minute <= 200; minute += 5) await feed(minute * MINUTE, 'process', []);
  expect(troubles()).toHaveLength(3);
});
