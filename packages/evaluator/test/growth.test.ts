import { expect, test } from 'vitest';
import { proc } from '../../../test/support/rig.ts';
import { splitSnapshot } from '../../protocol/src/index.ts';
import { extend, growthOf } from '../src/growth.ts';

const instances = Array.from({ length: 4000 }, (_, i) => proc(100 + i, { cpu: i % 100, cmd: 'x'.repeat(140) }));
const [_batch] = splitSnapshot({ host: 'h', collector: 'process', at: 0, every: null, facts: {}, instances }, Infinity);

test('history stays small, and growth over each window stays right', () => {
  const windows = [600_000, 86_400_000];
  let series = [];
  for (let at = 0; at < 2 * 86_400_000; at += 30_000) series = extend(series, at, at / 1000, windows);
  expect(series.length).toBeLessThan(40);
  const at = 2 * 86_400_000;
  expect([undefined, ...windows].map((window) => Math.round(growthOf(series, at, at / 1000, window)))).toEqual([
    30, 600, 86_400,
  ]);
});
