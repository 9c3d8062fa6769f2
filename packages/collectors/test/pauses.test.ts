import { ManualClock } from '@sysranger/runtime';
import { expect, test } from 'vitest';
import { programOf, ruleset } from '../../../test/support/rig.ts';
import { CounterSampler } from '../src/counter-sampler.ts';
import { Schedule } from '../src/index.ts';

test('a rate is measured anew after a pause, and events are still counted from before it', async () => {
  const clock = new ManualClock();
  // The counter rises for the first five minutes only.
  const sampler = new CounterSampler(clock, () => Math.min(clock.now(), 300_000));
  const next = async () => {
    const interval = sampler.next(30);
    await new Promise(setImmediate);
    await clock.advance(500);
    return interval;
  };
  await next();
  await clock.advance(600_000);
  expect(await next()).toEqual({ earliest: 500, before: 300_000, after: 300_000, seconds: 0.5 });
});

/** A schedule whose collector takes a second, and whose monitor stalls for so long in each of its first snapshots. */
async function stalledIn(stalls) {
  const clock = new ManualClock();
  const delivered = [];
  const troubles = [];
  const observe = async (collector, _, every) => {
    const began = clock.now();
    await new Promise((resolve) => clock.after(1000, resolve));
    return { snapshot: { collector, began, every, facts: {} }, troubles: [], delivered: async () => {} };
  };
  const schedule = new Schedule({
    clock,
    observer: { beginCycle: () => observe },
    reportTrouble: (_, text) => troubles.push(text),
    deliver: async ({ snapshot }) => void delivered.push(snapshot),
  });
  schedule.start(programOf(`config { every(10s) } ${ruleset('system', 'log')}`));
  for (const stall of stalls) {
    await clock.stall(stall);
    await clock.advance(500);
  }
  await clock.advance(30_000);
  schedule.stop();
  return { delivered, troubles };
}

test('a stall during a snapshot does not pass for a slow collector', async () => {
  const { delivered, troubles } = await stalledIn([50_000]);
  expect(delivered.slice(0, 2)).toMatchObject([{ began: 0, every: 10 }, { every: 10 }]);
  expect(troubles).toEqual([]);
});

test('a snapshot that a stall has made too old is dropped, and only a second one is reported', async () => {
  const { delivered, troubles } = await stalledIn([120_000]);
  expect(delivered[0].began).toBeGreaterThanOrEqual(120_000);
  expect(troubles).toEqual([]);
  expect((await stalledIn([120_000, 120_000])).troubles).toEqual([expect.stringContaining('so little processor time')]);
});
