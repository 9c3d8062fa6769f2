import { expect, onTestFinished, test } from 'vitest';
import { MINUTE, programOf, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { definitionsHash, programHash } from '../../grammar/src/index.ts';
import { decodeInstances } from '../../protocol/src/index.ts';
import { ManualClock, MemoryStore } from '../../runtime/src/index.ts';
import { watchBus } from '../src/bus-watchdog.ts';
import { withDefinitionsHash } from '../src/host-hash.ts';
import { HostRegistry } from '../src/host-registry.ts';
import { Publisher } from '../src/publisher.ts';
import { keepTicking } from '../src/ticks.ts';

const program = programOf(ruleset('host', 'silent(gt,2m) log'));
const rules = programHash(program);

function stopsWithTest() {
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  return stopping.signal;
}

/** A registry whose ticks queue up with the hosts' heartbeats, as in a partition, until `evaluate` is called. */
async function watch(store = new MemoryStore()) {
  const [clock, queue, troubles, bus] = [new ManualClock(START), [], [], { breaks: 0 }];
  const topics = new Set();
  /** The digest of the evaluator's rules, and what the agents send. */
  const services = { evaluator: rules, agent: rules, facts: {} };
  const fleet = { publish: async (_, batch) => void queue.push(batch) };
  const agent = new Publisher(fleet, { sender: 'agent', mode: 'live' });
  const registry = new HostRegistry(program, {
    ...{ clock, store, alwaysTick: true, onError: expect.unreachable },
    publisher: new Publisher(fleet, { sender: 'notifier', mode: 'live' }),
    reportTrouble: (topic, text) => {
      topics.add(topic);
      troubles.push(text);
    },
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
        registry.onVerdict({ ...batch, rules: services.evaluator });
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
          { host, collector: 'host', at: clock.now() - START, every: 30, facts: services.facts, instances: [] },
          services.agent,
        );
      for (let tick = 0; tick < 3; tick++) {
        await clock.advance(10 * SECOND);
        if (evaluating) await evaluate();
      }
    }
  };
  const stillOpen = (reported = topics) => [...reported].filter((topic) => !registry.isOver(topic)).length;
  return { pass, silences, troubles, topics, stillOpen, services, fleet, bus, store };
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
  const { pass, silences, troubles, stillOpen } = await watch();
  await pass(2, ['a']);
  expect(troubles).toEqual([]);
  await pass(120, ['a'], { evaluating: false });
  expect(stillOpen()).toBe(1);
  await pass(1, ['a']);
  expect(stillOpen()).toBe(0);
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
  void watchBus(() => program, {
    host: 'n',
    link: { workedAt: START },
    isActive: () => true,
    log: {},
    send,
    clock,
    signal: stopsWithTest(),
  });
  await clock.advance(MINUTE);
  expect(letters).toEqual([]);
  await clock.advance(10 * MINUTE);
  expect(letters).toEqual([expect.stringContaining('has not been able to use the bus for 2m')]);
});

test.each([
  ['a standby', 'is cut off', /this notifier cannot reach the bus. It is not the active notifier/],
  ['a standby', 'is refused', /this notifier cannot use the bus, because it is full. It is not the active notifier/],
  ['the active notifier', 'is cut off', /this notifier cannot reach the bus.* A standby notifier .* takes over/],
  ['the active notifier', 'is refused', /it is full. Until that is mended, notices and repairs are held up/],
])('%s that %s says no more of the fleet than it knows', async (who, what, words) => {
  const [clock, letters] = [new ManualClock(START), []];
  const refusal = what === 'is refused' ? 'it is full' : undefined;
  void watchBus(() => program, {
    ...{ host: 'n', log: {}, clock, signal: stopsWithTest() },
    link: { workedAt: START, up: true, problem: () => refusal ?? 'no answer', refusal: () => refusal },
    isActive: () => who !== 'a standby',
    send: async ({ notices }) => void letters.push(notices[0].text),
  });
  await clock.advance(MINUTE);
  expect(letters).toEqual([expect.stringMatching(words)]);
});

test('an agent with other definitions is reported until it is reloaded, and one that sends none is not', async () => {
  const { pass, troubles, stillOpen, services } = await watch();
  await pass(1, ['a']);
  expect(troubles).toEqual([]);
  services.facts = withDefinitionsHash({}, 'other');
  await pass(1, ['a', 'b']);
  expect(troubles[0]).toMatch(/the agent on a.* differ in a Daemon, Service or Collector block/);
  services.facts = withDefinitionsHash({}, definitionsHash(program));
  await pass(1, ['a']);
  expect(stillOpen()).toBe(1);
  await pass(1, ['b']);
  expect(stillOpen()).toBe(0);
});

test('the next notifier ends "rules differ" for an agent and an evaluator, but only on what it has seen', async () => {
  const first = await watch();
  Object.assign(first.services, { agent: 'other', evaluator: 'other' });
  await first.pass(1, ['a']);
  const second = await watch(first.store);
  expect(second.stillOpen(first.topics)).toBe(2);
  await second.pass(1, ['a']);
  expect(second.stillOpen(first.topics)).toBe(1);
  await second.pass(2, ['a']);
  expect(second.stillOpen(first.topics)).toBe(0);
});

test('a clash of names is over once only one agent has reported for a while', async () => {
  const { pass, stillOpen, fleet } = await watch();
  const twin = new Publisher(fleet, { sender: 'agent', mode: 'live' });
  for (let i = 0; i < 12; i++) {
    await twin.publish({ host: 'a', collector: 'host', at: 0, every: 30, facts: {}, instances: [] }, rules);
    await pass(1, ['a']);
  }
  expect(stillOpen()).toBe(1);
  await pass(10, ['a']);
  expect(stillOpen()).toBe(0);
});
