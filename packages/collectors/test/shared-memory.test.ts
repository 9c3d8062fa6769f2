import { ManualClock } from '@sysranger/runtime';
import { expect, test } from 'vitest';
import { SharedMemory } from '../src/shared-memory.ts';

const M = 2 ** 20;

/** Processes whose resident and proportional sizes, in M, a test sets. Each `snapshot` comes 10 seconds after the last. */
function host(processes) {
  const clock = new ManualClock();
  const world = { processes, paused: 0, reads: [], duringRead: async (_pid) => {} };
  const proportionalSize = async ({ pid }) => {
    world.reads.push(pid);
    await world.duringRead(pid);
    return processes[pid].pss * M;
  };
  const memory = new SharedMemory(
    { proportionalSize },
    { after: clock.after.bind(clock), elapsed: () => clock.elapsed() + world.paused },
  );
  const pass = (ms) => clock.advanceTo(clock.now() + ms);
  const snapshot = async () => {
    await pass(10_000);
    world.reads = [];
    const members = Object.entries(processes).map(([pid, { rss, time = 0 }]) => ({
      pid: Number(pid),
      start: 1,
      uid: 1000,
      size: rss * M,
      time,
    }));
    const size = (await memory.sizesOf(new Map([['group', members]]), true, 10)).get('group');
    return size && size / M;
  };
  return Object.assign(world, { pass, snapshot });
}

const forked = () => host({ 1: { rss: 20, pss: 10 }, 2: { rss: 20, pss: 10 } });

test('when a child rewrites the pages that it shared, its sleeping parent is read again', async () => {
  const { processes, snapshot } = forked();
  expect(await snapshot()).toBe(20);
  Object.assign(processes, { 1: { rss: 20, pss: 20 }, 2: { rss: 20, pss: 20, time: 1 } });
  expect(await snapshot()).toBe(40);

  // That child ends and another is forked, so the resident sum stays the same.
  delete processes[2];
  Object.assign(processes, { 1: { rss: 20, pss: 10 }, 3: { rss: 20, pss: 10 } });
  expect(await snapshot()).toBe(20);
});

test('small rewrites add up', async () => {
  const { processes, snapshot } = forked();
  await snapshot();
  for (let step = 1; step <= 80; step++) {
    const pss = 10 + step / 8;
    Object.assign(processes, { 1: { rss: 20, pss }, 2: { rss: 20, pss, time: step } });
    expect(await snapshot()).toBeGreaterThan(2 * pss * 0.97);
  }
});

test('the size is unknown until the parent of a fork has been read again', async () => {
  const world = host({ 1: { rss: 20, pss: 20 }, 2: { rss: 1, pss: 1 } });
  expect(await world.snapshot()).toBe(21);
  Object.assign(world.processes, { 1: { rss: 20, pss: 10 }, 3: { rss: 20, pss: 10 } });
  const answers = [];
  world.duringRead = (pid) => pid === 1 && new Promise((resolve) => answers.push(resolve));
  const waiting = world.snapshot();
  await expect.poll(() => answers).toHaveLength(1);
  await world.pass(1000);
  expect(await waiting).toBe(null);
  answers[0]();
  expect(await world.snapshot()).toBe(21);
});

test('a slow reading does not hide the size of a process that leaks', async () => {
  const world = host({ 1: { rss: 100, pss: 100 }, 2: { rss: 1, pss: 1 } });
  await world.snapshot();
  world.processes[1] = { rss: 900, pss: 900, time: 1 };
  const answers = [];
  world.duringRead = () => new Promise((resolve) => answers.push(resolve));
  const waiting = world.snapshot();
  await expect.poll(() => answers).toHaveLength(1);
  await world.pass(1000);
  expect(await waiting).toBe(901);
  world.duringRead = () => {};
  answers[0]();
});

test('a process that runs, or one more worker, does not make the sleeping ones be read', async () => {
  const world = host(Object.fromEntries(Array.from({ length: 100 }, (_, pid) => [pid, { rss: 20, pss: 0.25 }])));
  await world.snapshot();
  world.processes[0] = { rss: 25, pss: 5.25, time: 1 };
  expect(await world.snapshot()).toBe(30);
  expect(world.reads).toEqual([0]);
  const steady = host(Object.fromEntries(Array.from({ length: 100 }, (_, pid) => [pid, { rss: 20, pss: 0.25 }])));
  await steady.snapshot();
  steady.processes[100] = { rss: 20, pss: 0.25 };
  await steady.snapshot();
  expect(steady.reads).toEqual([100]);
});

test('a sleeping process that shares much with another group is read again soon', async () => {
  const world = host({ 1: { rss: 1000, pss: 500 }, 2: { rss: 1, pss: 1 } });
  world.duringRead = (pid) => pid === 1 && world.pass(15);
  expect(await world.snapshot()).toBe(501);
  world.processes[1].pss = 1000;
  await world.snapshot();
  expect(world.reads).toEqual([]);
  expect(await world.snapshot()).toBe(1001);
});

test('a pause of the monitor during a reading does not put off the next one', async () => {
  const world = forked();
  world.duringRead = () => (world.paused += 120_000);
  await world.snapshot();
  world.duringRead = () => {};
  Object.assign(world.processes, { 1: { rss: 20, pss: 20 }, 2: { rss: 20, pss: 20, time: 1 } });
  expect(await world.snapshot()).toBe(40);
});
