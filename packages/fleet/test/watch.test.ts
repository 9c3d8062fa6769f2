import { expect, onTestFinished, test } from 'vitest';
import { MINUTE, programOf, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { programDigest } from '../../grammar/src/index.ts';
import { decodeInstances } from '../../protocol/src/index.ts';
import { ManualClock, MemoryStore } from '../../runtime/src/index.ts';
import { watchBus } from '../src/bus-watchdog.ts';
import { HostRegistry } from '../src/host-registry.ts';
import { Publisher } from '../src/publisher.ts';
import { keepTicking } from '../src/ticks.ts';

const program = programOf(ruleset('host', 'silent(gt,2m) log'));
const rules = programDigest(program);

function stopsWithTest() {
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  return stopping.signal;
}

/** A registry whose ticks queue up with the hosts' heartbeats, as in a partition, until `evaluate` is called. */
async function watch(store = new MemoryStore()) {
  const [clock, queue, troubles, bus] = [new ManualClock(START), [], [], { breaks: 0 }];
  const fleet = { publish: async (_, batch) => void queue.push(batch) };
  const agent = new Publisher(fleet, { sender: 'agent', mode: 'live' });
  const registry = new HostRegistry(program, {
    ...{ clock, store, alwaysTick: true, onError: expect.unreachable },
    publisher: new Publisher(fleet, { sender: 'notifier', mode: 'live' }),
    reportTrouble: (_, text) => troubles.push(text),
  });
  await registry.load();
  void keepTicking({
    clock,
    signal: stopsWithTest(),
    period: () => registry.period,
    breaks: () => bus.breaks,
    send: (watched) => registry.tick(watched),
  });
  const silences = [];
  const evaluate = async () => {
    while (queue.length > 0) {
      for (const batch of queue.splice(0)) {
        registry.onVerdict({ ...batch, rules });
        if (batch.host && batch.origin.sender === 'notifier')
          silences.push({ ...decodeInstances('host', batch.buckets[0].instances)[0], at: batch.at });
      }
      await registry.idle();
    }
  };
  /** So many half minutes, with heartbeats from these hosts, whose clocks say 1970. */
  const pass = async (cycles, hosts, { evaluating = true } = {}) => {
    for (let i = 0; i < cycles; i++) {
      for (const host of hosts)
        await agent.publish(
          { host, collector: 'host', at: clock.now() - START, every: 30, facts: {}, instances: [] },
          rules,
        );
      for (let tick = 0; tick < 3; tick++) {
        await clock.advance(10 * SECOND);
        if (evaluating) await evaluate();
      }
    }
  };
  return { pass, silences, troubles, bus, store };
}

test("a host's silence is counted on its own clock, and goes on under the next notifier", async () => {
  const first = await watch();
  await first.pass(2, ['a', 'b']);
  await first.pass(6, ['a']);
  expect(new Set(first.silences.map(({ name }) => name))).toEqual(new Set(['b']));
  expect(first.silences.at(-1)).toEqual({ name: 'b', silent: 200, at: 230 * SECOND });
  const second = await watch(first.store);
  await second.pass(1, ['a']);
  expect(second.silences.at(-1).silent).toBeGreaterThan(160);
});

test('an hour without an evaluator is reported as that, and makes no host silent', async () => {
  const { pass, silences, troubles } = await watch();
  await pass(2, ['a']);
  expect(troubles).toEqual([]);
  await pass(120, ['a'], { evaluating: false });
  await pass(1, ['a']);
  expect([silences, troubles[0]]).toEqual([[], expect.stringContaining('no evaluator runs')]);
});

test('the time after a break in the bus is not held against a host', async () => {
  const { pass, silences, bus } = await watch();
  await pass(2, ['a']);
  for (let i = 0; i < 2; i++) {
    bus.breaks++;
    await pass(1, []);
  }
  expect(silences).toEqual([]);
});

test('the administrator hears once that the bus is away, without the bus', async () => {
  const [clock, letters] = [new ManualClock(START), []];
  const send = async ({ notices }) => void letters.push(notices[0].text);
  void watchBus(() => program, { host: 'n', link: { workedAt: START }, log: {}, send, clock, signal: stopsWithTest() });
  await clock.advance(MINUTE);
  expect(letters).toEqual([]);
  await clock.advance(10 * MINUTE);
  expect(letters).toEqual([expect.stringContaining('has not been able to use the bus for 2m')]);
});
