import { promises, readdirSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { DirectoryStore, FileJournal, Ledger } from '../src/index.ts';

// Here a full disk is one on which no file can be made. test/monitor/full-disk.test.ts fills a real one.
const disk = { isFull: false };

// A spy, unlike a mocked module, also reaches source that an earlier file of tests has already imported.
beforeEach(() => {
  disk.isFull = false;
  const { open } = promises;
  const noSpace = Object.assign(new Error('no space'), { code: 'ENOSPC' });
  vi.spyOn(promises, 'open').mockImplementation((path, flags, mode) =>
    disk.isFull && flags === 'w' ? Promise.reject(noSpace) : open(path, flags, mode),
  );
  syncBuiltinESMExports();
});
afterEach(() => {
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});

function fileOptions() {
  const open = new Set();
  return {
    open,
    readOnly: false,
    reportTrouble: (topic) => open.add(topic),
    endTrouble: (topic) => open.delete(topic),
  };
}

test('a ledger goes on being stored long after its reserve is used up', async () => {
  const [path, options] = [sandbox().path('ledger'), fileOptions()];
  const ledger = new Ledger(await FileJournal.open(path, options));
  disk.isFull = true;
  for (let i = 0; i < 20; i++) {
    ledger.table('t').set('k', `${i}`.padEnd(50_000));
    await ledger.commit();
  }
  const reopened = new Ledger(await FileJournal.open(path, options));
  expect([reopened.table('t').get('k').trim(), [...options.open]]).toEqual(['19', []]);
});

test('two spares let one key be rewritten for ever, and each new key uses one up', async () => {
  const [folder, options] = [sandbox().path('store'), fileOptions()];
  const open = () => new DirectoryStore(folder, options, Number.isFinite, 2);
  const store = open();
  await store.put('a', 0, 0);
  disk.isFull = true;
  for (let i = 1; i <= 5; i++) await store.put('a', i, (await store.get('a')).revision);
  await store.put('b', 1, 0);
  expect([Object.fromEntries(await open().list()), [...options.open]]).toEqual([{ a: 5, b: 1 }, []]);
  await store.put('c', 1, 0);
  expect([...options.open]).toEqual(['state cannot be written']);

  disk.isFull = false;
  await store.put('d', 1, 0);
  expect(readdirSync(folder).filter((name) => name.startsWith('spare-'))).toHaveLength(2);
});

test('the trouble ends only when every store that failed has been written again', async () => {
  const [box, options] = [sandbox(), fileOptions()];
  const stores = ['a', 'b'].map((name) => new DirectoryStore(box.path(name), options, Number.isFinite));
  disk.isFull = true;
  for (const store of stores) await store.put('k', 1, 0);
  disk.isFull = false;
  await stores[0].put('l', 1, 0);
  expect(options.open.size).toBe(1);
  await stores[1].put('l', 1, 0);
  expect(options.open.size).toBe(0);
});
