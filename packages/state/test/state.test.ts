import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { ManualClock, within } from '../../runtime/src/index.ts';
import { DirectoryStore, FileJournal, Ledger } from '../src/index.ts';

async function openLedger(path, readOnly = false) {
  const troubles = [];
  const topics = [];
  const reportTrouble = (topic, text) => {
    topics.push(topic);
    troubles.push(text);
  };
  const ledger = new Ledger(await FileJournal.open(path, { readOnly, reportTrouble }));
  return { ledger, troubles, topics, table: ledger.table('t'), rows: () => Object.fromEntries(ledger.table('t')) };
}

async function withTwoCommits() {
  const path = sandbox().path('ledger');
  const { ledger, table } = await openLedger(path);
  table.set('a', 1);
  await ledger.commit();
  table.delete('a');
  table.set('b', 'é');
  await ledger.commit();
  return path;
}

describe('a ledger on disk', () => {
  test('a commit that is cut at any byte is wholly there or wholly not, and later commits follow it', async () => {
    const path = await withTwoCommits();
    const whole = readFileSync(path);
    const end = whole.indexOf(0);
    for (let cut = whole.lastIndexOf('\n', end - 2) + 1; cut <= end; cut++) {
      writeFileSync(path, Buffer.concat([whole.subarray(0, cut)], whole.length));
      const { ledger, table, troubles } = await openLedger(path);
      table.set('c', 3);
      await ledger.commit();
      expect([(await openLedger(path)).rows(), troubles]).toEqual([
        cut === end ? { b: 'é', c: 3 } : { a: 1, c: 3 },
        [],
      ]);
    }
  });

  test('a file that is cut short at any byte is reported, unless only its reserve is gone', async () => {
    const path = await withTwoCommits();
    const whole = readFileSync(path);
    const end = whole.indexOf(0);
    for (let cut = 0; cut <= end + 1; cut++) {
      writeFileSync(path, whole.subarray(0, cut));
      const { troubles } = await openLedger(path, true);
      expect(troubles, `at ${cut}`).toEqual(cut > end ? [] : [expect.stringContaining('was cut short')]);
    }
  });

  test('what is left of such a file is kept, and each loss is reported once, under a topic of its own', async () => {
    const path = await withTwoCommits();
    const whole = readFileSync(path);
    writeFileSync(path, whole.subarray(0, whole.indexOf(0) - 1));
    const { rows, topics } = await openLedger(path);
    expect([rows(), (await openLedger(path)).troubles]).toEqual([{ a: 1 }, []]);
    rmSync(path);
    const second = await openLedger(path);
    expect(second.troubles).toEqual([expect.stringContaining('is missing')]);
    expect(new Set([...topics, ...second.topics]).size).toBe(2);
  });

  test('a commit of which a crash stored only the end is no damage', async () => {
    const path = await withTwoCommits();
    const whole = readFileSync(path);
    const last = whole.lastIndexOf('\n', whole.indexOf(0) - 2) + 1;
    writeFileSync(path, whole.fill(0, last, last + 20));
    const { ledger, table, troubles } = await openLedger(path);
    table.set('c', 3);
    await ledger.commit();
    const again = await openLedger(path);
    expect([again.rows(), troubles, again.troubles]).toEqual([{ a: 1, c: 3 }, [], []]);
  });

  test('damage is set aside and reported, and what can be read is kept', async () => {
    const path = await withTwoCommits();
    const damaged = readFileSync(path, 'utf8').replace('"a",1', '"a",7');
    writeFileSync(path, damaged);
    const { rows, troubles } = await openLedger(path);
    expect([rows(), troubles]).toEqual([{ b: 'é' }, [expect.stringContaining('was set aside as')]]);
    expect(readFileSync(/aside as (\S+)\./.exec(troubles[0])[1], 'utf8')).toBe(damaged);
    expect((await openLedger(path)).troubles).toEqual([]);
  });

  test("a newer release's ledger is refused and left alone", async () => {
    const path = sandbox().write('ledger', 'sysranger ledger 2\n');
    await expect(openLedger(path)).rejects.toThrow('format version 2');
    expect(readFileSync(path, 'utf8')).toBe('sysranger ledger 2\n');
  });

  test('it does not grow with the number of commits, and a reader changes nothing', async () => {
    const path = sandbox().path('ledger');
    const { ledger, table } = await openLedger(path);
    for (let i = 0; i < 200; i++) {
      table.set('k', `${i}`.padEnd(10_000));
      await ledger.commit();
    }
    expect(statSync(path).size).toBeLessThan(300_000);
    const reader = await openLedger(path, true);
    reader.table.set('k', 'changed');
    await reader.ledger.commit();
    expect((await openLedger(path)).rows().k.trim()).toBe('199');
  });
});

test('a directory store sees what others add, and sets damaged files aside', async () => {
  const box = sandbox();
  const troubles = [];
  const open = () =>
    new DirectoryStore(
      box.path('s'),
      { readOnly: false, reportTrouble: (_, text) => troubles.push(text) },
      Number.isFinite,
    );
  const [reader, writer] = [open(), open()];
  expect(await reader.list()).toEqual(new Map());
  await writer.put('../a b', 1, 0);
  expect([await reader.list(), (await open().get('../a b')).value]).toEqual([new Map([['../a b', 1]]), 1]);
  box.write(`s/${readdirSync(box.path('s'))[0]}`, '{"version":1,"key":"../a b","value":"text"}');
  expect([await open().get('../a b'), troubles]).toEqual([undefined, [expect.stringContaining('is damaged')]]);
});

test('a manual clock runs timers in order, each at its own time', async () => {
  const clock = new ManualClock(100);
  const times = [];
  const note = () => void times.push(clock.now());
  clock.after(30, note);
  clock.after(10, () => void clock.after(5, note));
  clock.after(20, note)();
  const never = within(clock, 50, new Promise(() => {}));
  await clock.advance(60);
  expect([times, await never, clock.now()]).toEqual([[115, 130], undefined, 160]);
});
