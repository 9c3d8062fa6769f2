import { ManualClock } from '@sysranger/runtime';
import { expect, test } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { LiveMachine } from '../src/repair/live-machine.ts';

test('a stall of the monitor does not use up the time that a process has to end', async () => {
  const { pid } = await sandbox().sleeper();
  const clock = new ManualClock();
  const source = { process: async () => (clock.elapsed() < 62_000 ? { start: 1 } : undefined) };
  const pinned = new LiveMachine({ source }, clock).pin({ pid, start: 1 });
  const ended = pinned.ends(5000).finally(pinned.release);
  clock.stall(60_000);
  await new Promise(setImmediate);
  await clock.advance(5000);
  expect(await ended).toBe(true);
});
