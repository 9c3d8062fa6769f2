import { randomBytes } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { LocalBus } from '../../packages/bus/src/index.ts';
import {
  describeStreams,
  Interrupted,
  KV_BUCKETS,
  Link,
  NatsBus,
  NatsJournal,
  NatsStore,
  readLedger,
  STREAMS,
  setUpStreams,
} from '../../packages/bus/src/nats/index.ts';
import { MemoryStore } from '../../packages/runtime/src/index.ts';
import { DirectoryStore, FileJournal, Ledger } from '../../packages/state/src/index.ts';
import { openNats } from '../support/nats.ts';
import { sandbox } from '../support/sandbox.ts';

// What the services rely on, held against each implementation of the ports.

const log = { info() {}, warn() {} };
const reportTrouble = (_, text) => expect.soft(text).toBe('no complaint');
const files = { readOnly: false, reportTrouble };
/** It does not compress, and is too large for one message. */
const huge = () => randomBytes(1.5 * 2 ** 20).toString('base64');

async function openLink(settings = {}) {
  const { url } = await openNats();
  const link = new Link({
    connection: { servers: [url] },
    log,
    patient: true,
    setUp: (session) => setUpStreams(session, settings),
  });
  onTestFinished(() => link.close());
  return link;
}

const streamOf = async (link, name) => (await describeStreams(link)).find((stream) => stream.name === name);
const range = { collector: 'system', every: null, facts: {}, first: 0, last: 255 };
const ordered = {
  observations: { ...range, buckets: [] },
  verdicts: { ...range, firings: [], undecided: [], rules: '' },
};

describe.each([
  ['in one process', async () => new LocalBus()],
  ['on NATS', async () => new NatsBus(await openLink(), { host: 'a.b', reportTrouble })],
])('a bus %s', (_, open) => {
  test.each(Object.keys(ordered))(
    "keeps a host's %s in order, and a slow host does not hold up another",
    async (topic) => {
      const bus = await open();
      const seen = [];
      let release = () => {};
      const held = new Promise((resolve) => (release = resolve));
      const subscription = bus.subscribe(topic, async ({ host, at }) => {
        if (host === 'slow' && at === 1) await held;
        seen.push(`${host} ${at}`);
      });
      const published = ['slow', 'fast'].flatMap((host) =>
        [1, 2, 3].map((at) => bus.publish(topic, { ...ordered[topic], host, at })),
      );
      await expect.poll(() => seen).toEqual(['fast 1', 'fast 2', 'fast 3']);
      release();
      await expect.poll(() => seen.slice(3)).toEqual(['slow 1', 'slow 2', 'slow 3']);
      await Promise.all([...published, subscription.close()]);
    },
  );

  test('carries commands, outcomes and troubles whole, and closing waits for their handlers', async () => {
    const bus = await open();
    const messages = {
      commands: {
        id: 'c',
        host: 'a.b',
        rule: 'r',
        lineage: 'l',
        place: 0,
        at: 1,
        instance: '1',
        key: 'k',
        name: null,
        uid: 0,
        mode: 'live',
        resets: ['x'],
        text: null,
      },
      outcomes: { id: 'c', host: 'a.b', result: 'done', detail: 'é\n' },
      troubles: { host: 'a.b', topic: 't', text: '' },
    };
    const [begun, finished] = [{}, {}];
    const subscriptions = Object.keys(messages).map((topic) =>
      bus.subscribe(topic, async (message) => {
        begun[topic] = message;
        await new Promise((resolve) => setTimeout(resolve, 200));
        finished[topic] = message;
      }),
    );
    for (const topic of ['outcomes', 'troubles', 'commands']) await bus.publish(topic, messages[topic]);
    await expect.poll(() => begun).toEqual(messages);
    await Promise.all(subscriptions.map((one) => one.close()));
    expect(finished).toEqual(messages);
  });
});

describe.each([
  ['in memory', async () => new MemoryStore()],
  ['in a directory', async () => new DirectoryStore(sandbox().path('store'), files, () => true)],
  ['on NATS', async () => new NatsStore(await openLink(), KV_BUCKETS.memory, reportTrouble, () => true)],
])('a store %s', (_, open) => {
  test('lets one of two writers win, takes any key and any size, and forgets what is deleted', async () => {
    const store = await open();
    const [key, large] = ['a.b * > %é', huge()];
    expect(await store.get(key)).toBeUndefined();
    expect((await Promise.all([store.put(key, 1, 0), store.put(key, 2, 0)])).sort()).toEqual([false, true]);
    const { revision } = await store.get(key);
    expect([await store.put(key, large, revision), await store.put(key, 4, revision)]).toEqual([true, false]);
    await store.put('a', [], 0);
    expect((await store.get(key)).value === large && (await store.list()).get(key) === large).toBe(true);
    await store.delete(key);
    expect([await store.get(key), await store.list()]).toEqual([undefined, new Map([['a', []]])]);
    expect(await store.put(key, 5, 0)).toBe(true);
    expect((await store.list()).get(key)).toBe(5);
  });
});

const acquire = (link) =>
  NatsJournal.acquire(link, { host: 'h', log, reportTrouble, signal: new AbortController().signal });

describe.each([
  [
    'in a file',
    async () => {
      const path = sandbox().path('ledger');
      return () => FileJournal.open(path, files);
    },
  ],
  [
    'on NATS',
    async () => {
      const link = await openLink();
      let last = null;
      return async () => {
        await last?.release();
        last = await acquire(link);
        return last;
      };
    },
  ],
])('a journal %s', (_, prepare) => {
  test('gives the next writer all that was committed, however large', async () => {
    const reopen = await prepare();
    const expected = new Map();
    for (let life = 0; life < 3; life++) {
      const ledger = new Ledger(await reopen());
      const table = ledger.table('t');
      expect(JSON.stringify([...table].sort()) === JSON.stringify([...expected].sort())).toBe(true);
      for (const [i, value] of ['small', huge(), { n: life }].entries()) {
        for (const rows of [table, expected]) rows.set(`${life} ${i}`, value);
        await ledger.commit();
      }
      for (const rows of [table, expected]) rows.delete(`${life - 1} 1`);
      await ledger.commit();
    }
  });
});

describe('on NATS', () => {
  test('a journal whose writer has been replaced takes nothing more from it', async () => {
    const link = await openLink();
    const ledger = new Ledger(await acquire(link));
    await link.persist(({ jetstream }) => jetstream.publish('ranger.ledger', "another's entry"));
    ledger.table('t').set('k', 1);
    await expect(ledger.commit()).rejects.toThrow(Interrupted);
  });

  test('a request that times out is not blamed on the bus, since the cause may be the link', async () => {
    const link = await openLink();
    await link.ready();
    link.noteFailure({}, Object.assign(new Error('timeout'), { name: 'TimeoutError' }));
    expect([link.problem(0), link.refusal(0)]).toEqual(['no answer comes from the bus', undefined]);
    link.noteFailure({}, new Error('it is full'));
    expect([link.problem(0), link.refusal(0)]).toEqual(Array(2).fill('the bus refuses requests: it is full'));
  });

  test('a ledger that lacks a part of a commit, or its beginning, is reported', async () => {
    const link = await openLink();
    const ledger = new Ledger(await acquire(link));
    for (const value of ['small', randomBytes(link.partBytes * 1.5).toString('base64')]) {
      ledger.table('t').set('k', value);
      await ledger.commit();
    }
    const troublesWithout = async (seq) => {
      await link.persist(({ manager }) => manager.streams.deleteMessage(STREAMS.ledger, seq, false));
      const troubles = [];
      await readLedger(link, (_, text) => troubles.push(text));
      return troubles;
    };
    const seqOf = async (wanted) => {
      for (let seq = 1; ; seq++) {
        const entry = await link.persist(({ manager }) => manager.streams.getMessage(STREAMS.ledger, { seq }));
        if (entry && JSON.parse(entry.header.get('Ranger-Entry')).kind === wanted) return seq;
      }
    };
    expect(await troublesWithout(await seqOf('base'))).toEqual([
      expect.stringContaining('the beginning of the ledger'),
    ]);
    expect(await troublesWithout(await seqOf('changes'))).toEqual([expect.stringContaining('the part before entry')]);
  });

  test('neither a ledger nor a large value grows with being rewritten', async () => {
    const link = await openLink();
    const [ledger, store] = [
      new Ledger(await acquire(link)),
      new NatsStore(link, KV_BUCKETS.memory, reportTrouble, () => true),
    ];
    for (let i = 0; i < 8; i++) {
      ledger.table('t').set('k', huge());
      await Promise.all([ledger.commit(), store.put('k', huge(), (await store.get('k'))?.revision ?? 0)]);
    }
    expect((await streamOf(link, STREAMS.ledger)).bytes).toBeLessThan(6 * 2 ** 20);
    expect((await streamOf(link, `KV_${KV_BUCKETS.memory}`)).bytes).toBeLessThan(2 * 2 ** 20);
  });

  test('reports that retention dropped unread are counted, and streams that vanish are made again', async () => {
    const link = await openLink({ maxBytes: 4096 });
    const [troubles, texts] = [[], []];
    const bookmark = { get: () => ({ seq: 1, time: new Date().toISOString() }), set() {} };
    const bus = new NatsBus(link, { host: 'h', bookmark, reportTrouble: (_, text) => troubles.push(text) });
    const send = (text) => bus.publish('troubles', { host: 'h', topic: 't', text: text.padEnd(3000) });
    for (const text of ['1', '2', '3', '4']) await send(text);
    const subscription = bus.subscribe('troubles', ({ text }) => void texts.push(text.trim()));
    await expect.poll(() => [texts, troubles]).toEqual([['4'], [expect.stringMatching(/^2 reports passed/)]]);
    await link.persist(({ manager }) => manager.streams.delete(STREAMS.reports));
    await send('5');
    await expect.poll(() => texts).toEqual(['4', '5']);
    await subscription.close();
  });
});
