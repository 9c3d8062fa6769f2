import { decode, encode, MalformedMessage } from '@sysranger/protocol';
import { ManualClock, MemoryStore } from '@sysranger/runtime';
import { Ledger } from '@sysranger/state';
import { describe, expect, test } from 'vitest';
import { MINUTE, proc, programOf, rig, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { FleetEvents } from '../src/history/fleet-events.ts';
import {
  addSilence,
  endSilence,
  formatRecord,
  newOperatorEvents,
  ServiceEvents,
  silencerOf,
  storeAcks,
  Throttles,
  takeBackAcks,
} from '../src/index.ts';

const lines = (records) => records.map((record) => formatRecord(record));

describe('the time of a repair', () => {
  test.each([
    ['daemon', 'name(pud) number(lt,1) restart(pud)', { name: 'pud', number: 0 }],
    ['process', 'name(sim) kill', proc(101)],
    ['process', 'name(sim) nice(19)', proc(101, { nice: 0 })],
    ['process', 'name(sim) run(/bin/true)', proc(101)],
  ])('is kept beside that of its snapshot: %s %s', async (collector, rule, instance) => {
    const { bus, feed, until, repairer, records } = await rig(ruleset(collector, rule));
    const publish = bus.publish.bind(bus);
    const delayed = [];
    bus.publish = async (topic, message) => {
      if (topic === 'commands') delayed.push(message);
      else await publish(topic, message);
    };
    await feed(0, collector, [instance]);
    await until(21 * SECOND);
    await publish('commands', delayed[0]);
    await repairer.idle();
    expect(records).toMatchObject([{ at: '2026-01-05T10:00:00Z', madeAt: '2026-01-05T10:00:21Z', outcome: 'done' }]);
    expect(lines(records)[0]).toMatch(/^2026-01-05T10:00:00Z .*; made at 2026-01-05T10:00:21Z$/);
    expect(records[0].detail).not.toContain('made at');
  });

  test('travels in version 1 of an outcome, whatever a program has printed', () => {
    const detail = 'it printed (made at 1999-01-01T00:00:00.000Z)';
    const outcome = { id: 'a', host: 'b', result: 'done', detail, madeAt: START };
    const bytes = encode('outcomes', outcome);
    expect([bytes[1], decode('outcomes', bytes)]).toEqual([1, outcome]);
  });
});

describe('what operators do', () => {
  function site() {
    const stores = { silences: new MemoryStore(), resets: new MemoryStore() };
    const ledger = new Ledger();
    return { ...stores, review: (after = 0) => newOperatorEvents(stores, ledger, START + after) };
  }

  test('a silence is recorded once when it is added, and once when it is ended or runs out', async () => {
    const { silences, review } = site();
    const request = { until: START + 10 * MINUTE, by: 'ann', reason: 'an upgrade' };
    const { id: ended } = await addSilence(silences, { ...request, host: 'www1' }, START);
    const { id: left } = await addSilence(silences, request, START);
    expect(lines(await review())).toEqual([
      `2026-01-05T10:00:00Z www1 silence: ann added silence ${ended} of host www1, until 2026-01-05T10:10:00Z: an upgrade`,
      `2026-01-05T10:00:00Z * silence: ann added silence ${left} of everything, until 2026-01-05T10:10:00Z: an upgrade`,
    ]);
    await endSilence(silences, ended, START + MINUTE, 'bo');
    expect(await review(2 * MINUTE)).toMatchObject([{ action: 'unsilence', at: '2026-01-05T10:01:00Z', by: 'bo' }]);
    expect(lines(await review(20 * MINUTE))).toEqual([
      `2026-01-05T10:10:00Z * unsilence: silence ${left} of everything has run out`,
    ]);
    expect(await review(30 * MINUTE)).toEqual([]);
  });

  test('an acknowledgement is recorded even if it is taken back before the monitor looks', async () => {
    const { silences, review } = site();
    const alert = { id: 'a1', host: 'www1', ruleset: 'r', line: 2, label: null, rule: 'r:2', instance: '/var' };
    await storeAcks(silences, [alert], { by: 'ann', reason: 'on it' }, new Set(['a1']));
    await takeBackAcks(silences, [alert], { by: 'bo', reason: 'she has left' });
    expect(await review()).toMatchObject([
      { action: 'ack', alert: 'a1', host: 'www1', instance: '/var', by: 'ann', reason: 'on it' },
      { action: 'unack', alert: 'a1', host: 'www1', instance: '/var', by: 'bo', reason: 'she has left' },
    ]);
    const kept = await silences.list();
    const [{ from }] = kept.values();
    expect(silencerOf(kept, from - 1)(alert, from)).toBeUndefined();
  });

  test('a reset or release without a time is recorded, unless it was there before the first look', async () => {
    const { resets, review } = site();
    await resets.put('old', { id: '1', rule: 'old' }, 0);
    await resets.put('cull', { id: '2', rule: 'cull', by: 'ann', at: START }, 0);
    expect(lines(await review())).toEqual(['2026-01-05T10:00:00Z * reset: ann reset the limits of cull']);
    await resets.put('new', { id: '3', rule: '(release)', release: { host: 'www1', user: 'bo', since: 0 } }, 0);
    expect(await review(MINUTE)).toMatchObject([{ action: 'release', host: 'www1', instance: 'bo' }]);
  });
});

describe('what services do', () => {
  const program = programOf(ruleset('process', 'log'));

  test('a start says whether the run before it had no stop', async () => {
    const texts = [];
    const options = { name: 'agent', clock: new ManualClock(START), ledger: new Ledger() };
    const service = () => new ServiceEvents({ ...options, send: ({ text }) => void texts.push(text) });
    await service().started(program);
    await service().stopped();
    await service().started(program);
    await service().started(program);
    expect(texts.map((text) => text.includes('without a stop'))).toEqual([false, false, false, true]);
  });

  test('an event that could not be sent goes later, and one that comes twice is recorded once', async () => {
    const records = [];
    const notifier = new FleetEvents(new Ledger(), (record) => records.push(record));
    let isDown = true;
    function send(sent) {
      if (isDown) throw new Error('no bus');
      const { host, event } = decode(
        'troubles',
        encode('troubles', { host: 'www1', topic: '', text: '', event: sent }),
      );
      notifier.receive(host, event);
      notifier.receive(host, event);
    }
    const events = new ServiceEvents({ name: 'agent', clock: new ManualClock(START), ledger: new Ledger(), send });
    await expect(events.started(program)).rejects.toThrow('no bus');
    isDown = false;
    await events.stopped();
    expect(records.map(({ host, action }) => `${host} ${action}`)).toEqual(['www1 start', 'www1 stop']);
  });

  test('a damaged event is refused', () => {
    const bytes = encode('troubles', {
      host: 'www1',
      topic: '',
      text: '',
      event: { at: 1e99, action: 'stop', text: '' },
    });
    expect(() => decode('troubles', bytes)).toThrow(MalformedMessage);
  });

  test('a notifier that takes over says what became of the one before', () => {
    const texts = [];
    const events = new FleetEvents(new Ledger(), ({ text }) => texts.push(text.split('. ')[1]));
    events.takeOver('a', START);
    events.takeOver('b', START);
    events.handOver('b');
    events.takeOver('a', START);
    expect(texts).toEqual([undefined, 'The one on a had crashed or lost the bus', 'The one on b had stopped']);
  });

  test.each([
    ['its time was up', ({ clock }) => clock.advanceTo(START + 2 * MINUTE)],
    ['an operator released it', ({ throttles }) => throttles.release('ann', START)],
  ])('a throttle is recorded as lifted because %s', async (why, end) => {
    const clock = new ManualClock(START);
    const ledger = new Ledger();
    const holds = { r: { rule: 'r:2', limits: { cpu: 100 }, seconds: 60, until: START + MINUTE } };
    ledger.table('throttles').set('ann', { host: 'www1', user: 'ann', uid: 1000, since: START, holds, applied: {} });
    const machine = { isReal: true, change: async () => '' };
    const throttles = new Throttles({
      clock,
      ledger,
      machine,
      resets: new MemoryStore(),
      reportTrouble: (_, text) => expect(text).toBe(''),
    });
    await throttles.idle();
    await end({ clock, throttles });
    await throttles.idle();
    const sent = [];
    await new ServiceEvents({ name: 'agent', clock, ledger, send: (event) => void sent.push(event) }).flush();
    expect(sent).toMatchObject([{ action: 'lift', instance: 'ann', text: expect.stringContaining(why) }]);
  });
});
