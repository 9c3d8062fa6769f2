import { expect, test } from 'vitest';
import { rig, ruleset } from '../../../test/support/rig.ts';

const inRule = (text, collector = 'process') => ruleset(collector, text);

test('a snapshot that was cut closes no alert', async () => {
  const { feed, records } = await rig(`config { settle(0s) } ${inRule('name(/a/*) size(1) log', 'file')}`);
  const closed = () => records.filter(({ action }) => action === 'resolved').length;
  await feed(0, 'file', [{ name: '/a/b', size: 2 }]);
  await feed(1000, 'file', [], { facts: { cut: 'too many' } });
  expect(closed()).toBe(0);
  await feed(2000, 'file', []);
  expect(closed()).toBe(1);
});
