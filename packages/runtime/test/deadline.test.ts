import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { describe, expect, test, vi } from 'vitest';
import { ManualClock, Stopwatch, setDeadline, systemClock, waitUntil, withDeadline, within } from '../src/index.ts';

describe('a deadline', () => {
  test.each([0, 7, 100, 5000, 61_234])('of %d ms expires on time while the monitor runs', async (limit) => {
    const clock = new ManualClock();
    const expiries = [];
    setDeadline(clock, limit, () => expiries.push(clock.elapsed()));
    await clock.advance(100_000);
    expect(expiries).toEqual([limit]);
  });

  test('does not count the time in which the monitor was stalled', async () => {
    const clock = new ManualClock();
    const onExpiry = vi.fn();
    setDeadline(clock, 5000, onExpiry);
    await clock.advance(1000);
    clock.stall(60_000);
    await clock.advance(3700);
    expect(onExpiry).not.toHaveBeenCalled();
    await clock.advance(300);
    expect(onExpiry).toHaveBeenCalledOnce();
  });

  test('can be cancelled until the last moment', async () => {
    const clock = new ManualClock();
    const onExpiry = vi.fn();
    const cancel = setDeadline(clock, 5, onExpiry);
    const advanced = clock.advance(5);
    cancel();
    await advanced;
    expect(onExpiry).not.toHaveBeenCalled();
  });

  test('lets an answer that is waiting in a socket be read first', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const client = connect(server.address().port, '127.0.0.1');
    const [[accepted]] = await Promise.all([once(server, 'connection'), once(client, 'connect')]);
    const answer = within(systemClock, 1, once(client, 'data'));
    accepted.end('hello');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
    expect(String(await answer)).toBe('hello');
    client.destroy();
    server.close();
  });

  test('aborts work that is too slow, and no other', async () => {
    const clock = new ManualClock();
    const slow = withDeadline(clock, 1000, (signal) => once(signal, 'abort').then(() => signal.reason.message));
    const signalOfQuick = await withDeadline(clock, 1000, async (signal) => signal);
    await clock.advance(1000);
    expect(await slow).toBe('no answer in time');
    expect(signalOfQuick.aborted).toBe(false);
  });
});

describe('waiting for a condition', () => {
  test('goes on after a stall that outlasts the deadline', async () => {
    const clock = new ManualClock();
    const held = waitUntil(clock, { limit: 1000, every: 50 }, () => clock.elapsed() > 10_500);
    clock.stall(10_000);
    await clock.advance(2000);
    expect(await held).toBe(true);
  });

  test('looks once more when the deadline has expired', async () => {
    const clock = new ManualClock();
    const looks = [];
    const held = waitUntil(clock, { limit: 1000, every: 600 }, () => {
      looks.push(clock.elapsed());
      return false;
    });
    await new Promise(setImmediate);
    await clock.advance(2000);
    expect(await held).toBe(false);
    expect(looks).toEqual([0, 600, 1000]);
  });
});

test('a stopwatch says how long the monitor was stalled, even before its timer has run again', async () => {
  const clock = new ManualClock();
  const stopwatch = new Stopwatch(clock);
  await clock.advance(1000);
  expect(stopwatch.read()).toEqual({ elapsed: 1000, stalled: 0 });
  clock.stall(6000);
  expect(stopwatch.read()).toEqual({ elapsed: 7000, stalled: 6000 });
  await clock.advance(500);
  stopwatch.stop();
  await clock.advance(500);
  expect(stopwatch.read()).toEqual({ elapsed: 7500, stalled: 6000 });
});
