import { expect, test } from 'vitest';
import { MINUTE, proc, rig, ruleset, START } from '../../../test/support/rig.ts';
import { fate } from '../../../test/support/sandbox.ts';
import { splitSnapshot } from '../../protocol/src/index.ts';

const fates = (records) => records.map((record) => `${record.instance} ${fate(record)}`);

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
