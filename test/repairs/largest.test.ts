import { expect, test } from 'vitest';
import { splitSnapshot } from '../../packages/protocol/src/index.ts';
import { MINUTE, proc, rig, ruleset, SECOND, START } from '../support/rig.ts';
import { fate, sandbox, seeded } from '../support/sandbox.ts';

const G = 2 ** 30;
const fates = (records) => records.map((record) => `${record.instance} ${fate(record)}`);

test.each([
  { workers: 0, maxBatchBytes: Infinity },
  { workers: 0, maxBatchBytes: 20_000 },
  { workers: 1, maxBatchBytes: 300_000 },
  { workers: 4, maxBatchBytes: Infinity },
])('largest chooses the same with %o', async (options) => {
  const random = seeded(7);
  const { feed } = await rig(`Protect { name(db) } ${ruleset('process', 'user(ann) largest(size) kill')}`, options);
  const cmd = 'x'.repeat(200);
  // Few different sizes make many ties, and the protected ones outnumber any list of runners-up.
  let processes = Array.from({ length: 6000 }, (_, i) =>
    proc(
      100 + i,
      i % 50 === 0 ? { cmd, name: 'db', size: 99 * G } : { cmd, size: Math.ceil(random() * 500) * 2 ** 20 },
    ),
  );
  for (let minute = 0; minute < 3; minute++) {
    const [next] = processes.filter(({ name }) => name !== 'db').sort((a, b) => b.size - a.size || a.pid - b.pid);
    const records = await feed(minute * MINUTE, 'process', processes);
    expect(fates(records)).toEqual(['100 kill held protected', `${next.pid} kill done`]);
    processes = processes.filter((one) => one !== next);
  }
});

test('explain shows that the next largest had its turn, and names the one that was spared', async () => {
  const box = sandbox();
  box.rules(`Protect { name(db) } ${ruleset('process', 'largest(size) kill')}`);
  const instances = [proc(101, { name: 'db', size: 9 * G }), proc(102, { size: 2 * G }), proc(103, { size: G })];
  box.write('day.jsonl', JSON.stringify({ at: new Date(START), host: 'icarus', collector: 'process', instances }));
  const { stdout } = await box.sysranger('explain', 'site.rules', 'sim', '--recording', 'day.jsonl');
  const [chosen, other] = ['102', '103'].map((pid) => stdout.split(/^process /m).find((text) => text.startsWith(pid)));
  expect(chosen).toMatch(/largest\(size\) +passed .*\n +kill +reached/);
  expect(chosen).toContain('process 101 (db), at 9G, was spared: 101 (db) is covered by Protect');
  expect(other).toMatch(/largest\(size\) +failed .*\n +kill +not reached/);
});

test('nothing is chosen from a snapshot that has lost a batch', async () => {
  const { bus, records, feed } = await rig(ruleset('process', 'largest(size) log'));
  const instances = Array.from({ length: 500 }, (_, i) => proc(100 + i, { size: i }));
  const batches = splitSnapshot(
    { host: 'icarus', collector: 'process', at: START, every: 30, facts: {}, instances },
    2000,
  );
  expect(batches.length).toBeGreaterThan(3);
  for (const batch of batches.toSpliced(1, 1)) await bus.publish('observations', batch);
  expect(records).toEqual([]);
  expect(fates(await feed(MINUTE, 'process', instances))).toEqual(['599 log']);
});

test.each([Infinity, 50])(
  'the alert of the one chosen stays open until another is, in batches of %d bytes',
  async (maxBatchBytes) => {
    const { feed, records } = await rig(`config { settle(0s) } ${ruleset('filesystem', 'largest(pct) log')}`, {
      maxBatchBytes,
    });
    const disks = (fullest) => [...'abcdefgh'].map((name) => ({ name, pct: name === fullest ? 90 : 10 }));
    for (const [minute, fullest] of [...'aaabbb'].entries()) await feed(minute * MINUTE, 'filesystem', disks(fullest));
    const events = records.filter(({ held }) => !held).map(({ action, instance }) => `${action} ${instance}`);
    expect(events).toEqual(['log a', 'resolved a', 'log b']);
  },
);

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
