import { expect, test } from 'vitest';
import { MINUTE, proc, rig, ruleset, START } from '../support/rig.ts';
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
