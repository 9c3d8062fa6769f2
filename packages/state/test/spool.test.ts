import { readdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { Spool } from '../src/index.ts';

function setUp(maxBytes = 2 ** 20) {
  const [box, troubles] = [sandbox(), []];
  const open = () =>
    new Spool(box.path('spool'), maxBytes, { readOnly: false, reportTrouble: (_, text) => troubles.push(text) });
  return { box, troubles, open };
}

const fill = (spool, ...texts) =>
  Promise.all(texts.map((text) => spool.add({ subject: 's', bytes: Buffer.from(text) })));

async function drain(spool) {
  const texts = [];
  for (let parcel = await spool.first(); parcel; parcel = await spool.first()) {
    texts.push(parcel.bytes.toString());
    parcel.remove();
  }
  return texts;
}

test('a full spool drops its oldest, says so, and keeps its order across a restart', async () => {
  const { box, open, troubles } = setUp(3 * 4096);
  await fill(open(), '1', '2\n', '3');
  expect(troubles).toEqual([]);
  const spool = open();
  await fill(spool, '4');
  expect([await drain(spool), readdirSync(box.path('spool'))]).toEqual([['2\n', '3', '4'], []]);
  expect(troubles).toEqual([expect.stringContaining('the spool is full')]);
});

test("a damaged message is set aside, and a newer release's is left as it is", async () => {
  const { box, open, troubles } = setUp();
  await fill(open(), '1', '2', '3');
  box.write('spool/0000000000000002.msg', 'noise');
  expect([await drain(open()), troubles]).toEqual([['1', '3'], [expect.stringContaining('is damaged')]]);
  box.write('spool/0000000000000009.msg', gzipSync('sysranger spool 2 s\nx'));
  await expect(drain(open())).rejects.toThrow('format version 2');
  expect(box.read('spool/0000000000000009.msg')).not.toBe('');
});

test('without a disk to write to, it holds messages in memory', async () => {
  const { box, open, troubles } = setUp();
  const spool = open();
  box.write('spool', 'a file in the way');
  await fill(spool, '1', '2');
  expect([await drain(spool), troubles[0]]).toEqual([['1', '2'], expect.stringContaining('kept in memory')]);
});
