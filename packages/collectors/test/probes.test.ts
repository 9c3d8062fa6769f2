import { once } from 'node:events';
import { createServer } from 'node:net';
import { needsOf, parseServiceName } from '@sysranger/grammar';
import { ManualClock, sleep } from '@sysranger/runtime';
import { describe, expect, test } from 'vitest';
import { serve } from '../../../test/support/probes.ts';
import { programOf, ruleset } from '../../../test/support/rig.ts';
import { service } from '../src/collectors/service.ts';
import { probe } from '../src/probes/probe.ts';
import { ProbeQueue } from '../src/probes/probe-queue.ts';
import { ProbeTimer } from '../src/probes/probe-timer.ts';

const ANSWER = 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n';
const never = new Promise(() => {});
const turn = () => new Promise(setImmediate);

/** A web server that calls the next of `handlers` for each request, and a probe of it. */
async function probeServer(handlers, options = {}) {
  const clock = new ManualClock();
  const server = createServer((socket) => socket.once('data', () => handlers.shift()(socket, clock)));
  const url = `http://127.0.0.1:${await serve(server)}/`;
  return probe(parseServiceName(url), { clock, ...options });
}

const afterStall = (act) => async (socket, clock) => {
  clock.stall(6000);
  await clock.advance(0);
  act(socket);
};
const answerAfter = (delay) => (socket, clock) => clock.advance(delay).then(() => socket.end(ANSWER));

describe('a probe during which the monitor stalls', () => {
  const answerLate = afterStall((socket) => socket.end(ANSWER));
  const hangUp = afterStall((socket) => socket.destroy());

  test('finds the service up, and does not know its time', async () => {
    expect(await probeServer([answerLate])).toMatchObject({ error: null, time: null, status: 200 });
  });

  test('is made again if a rule needs the time', async () => {
    expect(await probeServer([answerLate, answerAfter(300)], { wantsTime: true })).toMatchObject({ time: 0.3 });
  });

  test('is made again if the server has given up on the monitor', async () => {
    expect(await probeServer([hangUp, answerAfter(0)])).toMatchObject({ error: null });
  });

  test('leaves the service unknown if that happens twice', async () => {
    await expect(probeServer([hangUp, hangUp])).rejects.toThrow('the monitor was stalled');
  });

  test('still finds a hung service down if the stall was short', async () => {
    const hang = (_, clock) => {
      clock.stall(1500);
      return clock.advance(5000);
    };
    expect(await probeServer([hang])).toMatchObject({ error: 'there was no HTTP answer within 5s' });
  });
});

describe('the lookup of a name', () => {
  test("does not use up the service's time", async () => {
    const clock = new ManualClock();
    const timer = new ProbeTimer(clock);
    const asked = timer.pauseFor('address', () => sleep(clock, 4900)).then(() => sleep(clock, 4000));
    const timed = asked.then(() => timer.read());
    const waited = timer.wait(5000, timed);
    await clock.advance(10_000);
    expect(await waited).toEqual({ elapsed: 4000, stalled: 0 });
  });

  test('is blamed if it is still going on at the deadline', async () => {
    const clock = new ManualClock();
    const timer = new ProbeTimer(clock);
    const waited = timer.wait(
      5000,
      timer.pauseFor('address', () => never),
    );
    await clock.advance(5000);
    expect(await waited).toBeUndefined();
    expect(timer.pausedFor).toBe('address');
  });
});

describe('many services', () => {
  const namesOf = (prefix, length) => Array.from({ length }, (_, i) => `${prefix}${i}`);

  /** Probes in which a service called "dead…" takes 50 s, and any other 10 ms. */
  function prober() {
    const clock = new ManualClock();
    const queue = new ProbeQueue(clock);
    return async (names) => {
      const counts = { open: 0, mostOpen: 0 };
      const began = clock.elapsed();
      const running = queue.run(names, async (name, signal) => {
        counts.mostOpen = Math.max(counts.mostOpen, ++counts.open);
        await sleep(clock, name.startsWith('dead') ? 50_000 : 10, signal);
        counts.open--;
        return signal.aborted ? undefined : clock.elapsed() - began;
      });
      await turn();
      await clock.advance(58_000);
      return { endedAt: await running, ...counts };
    };
  }

  test('are probed a few at a time', async () => {
    const { endedAt, mostOpen } = await prober()(namesOf('up', 2000));
    expect(endedAt.size).toBe(2000);
    expect(mostOpen).toBe(16);
  });

  test('take turns when there is not time for all, and the dead do not hold up the healthy', async () => {
    const round = prober();
    const healthy = namesOf('up', 50);
    const names = [...namesOf('dead', 820), ...healthy];
    const first = await round(names);
    expect(first).toMatchObject({ open: 0, mostOpen: 400 });
    expect(first.endedAt.size).toBe(400);
    const second = await round(names);
    const third = await round(names);
    expect(names.filter((name) => ![first, second, third].some(({ endedAt }) => endedAt.has(name)))).toEqual([]);
    const fourth = await round(names);
    expect(Math.max(...healthy.map((name) => fourth.endedAt.get(name)))).toBeLessThan(1000);
  });

  test('are unknown, and not down, if the round ends before they have had their time', async () => {
    const clock = new ManualClock();
    const server = createServer();
    const port = await serve(server);
    const at = `at(http://127.0.0.1:${port}/)`;
    const rules = `Service(early) { ${at} } Service(late) { ${at} } ${ruleset('service', 'name(early, late) down log')}`;
    const needs = needsOf(programOf(rules), 'service');
    // As if it had been started late in the round.
    needs.services.get('late').timeout = 100;
    const warnings = [];
    const collecting = service({ clock })({ needs, settings: {}, warn: (text) => warnings.push(text) });
    await once(server, 'connection');
    await clock.advance(58_000);
    expect(await collecting).toEqual([expect.objectContaining({ name: 'early', up: false }), { name: 'late' }]);
    expect(warnings).toEqual(['there was no time to probe every service; those left out go first next time']);
  });
});
