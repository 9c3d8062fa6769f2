import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { forEachAtOnce, limitConcurrency } from '../src/index.ts';

test('tasks over the limit wait in order, and one that fails frees its place', async () => {
  const limited = limitConcurrency(2);
  const started = [];
  const run = (name) => limited(() => new Promise((resolve, reject) => started.push({ name, resolve, reject })));
  const results = Promise.allSettled(['a', 'b', 'c', 'd'].map(run));
  expect(started).toEqual([]);
  await setImmediate();
  expect(started.map(({ name }) => name)).toEqual(['a', 'b']);

  started[1].reject('broken');
  await setImmediate();
  expect(started.map(({ name }) => name)).toEqual(['a', 'b', 'c']);

  started[0].resolve(1);
  started[2].resolve(3);
  await setImmediate();
  started[3].resolve(4);
  expect((await results).map(({ value, reason }) => value ?? reason)).toEqual([1, 'broken', 3, 4]);
});

test('forEachAtOnce starts nothing after a failure', async () => {
  const begun = [];
  const work = async (item) => {
    begun.push(item);
    if (item === 2) throw new Error('broken');
  };
  await expect(forEachAtOnce([1, 2, 3, 4], 1, work)).rejects.toThrow('broken');
  await setImmediate();
  expect(begun).toEqual([1, 2]);
});
