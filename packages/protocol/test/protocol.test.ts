import avro from 'avsc';
import { describe, expect, test } from 'vitest';
import { avroReader } from '../src/avro.ts';
import {
  BUCKETS,
  bucketOf,
  decode,
  decodeInstances,
  encode,
  formatSnapshot,
  jsonLine,
  MAX_MESSAGE_BYTES,
  MalformedMessage,
  parseSnapshot,
  parseTime,
  printable,
  splitSnapshot,
  subjectOf,
} from '../src/index.ts';

const heading = { host: 'h', collector: 'process', at: 1_767_607_200_000, every: 30, facts: {} };
const line = (more) =>
  JSON.stringify({ at: '2026-01-05T10:00:00Z', host: 'h', collector: 'process', instances: [], ...more });

describe('batches', () => {
  test('30,000 long command lines travel whole, in messages under 1 MiB that cover every bucket', () => {
    const instances = Array.from({ length: 30_000 }, (_, pid) => ({
      pid,
      cmd: 'x'.repeat(4096),
      cpu: pid % 2 ? 0 : null,
    }));
    const messages = splitSnapshot({ ...heading, instances }).map((batch) => encode('observations', batch));
    expect(Math.max(...messages.map(({ length }) => length))).toBeLessThan(2 ** 20);
    const batches = messages.map((bytes) => decode('observations', bytes));
    expect(batches.map(({ first }) => first)).toEqual([0, ...batches.slice(0, -1).map(({ last }) => last + 1)]);
    expect(batches.at(-1).last).toBe(BUCKETS - 1);
    const back = batches.flatMap(({ buckets }) =>
      buckets.flatMap((bucket) => decodeInstances('process', bucket.instances)),
    );
    expect(back.sort((a, b) => a.pid - b.pid).map(({ pid, cpu }) => [pid, cpu])).toEqual(
      instances.map(({ pid, cpu }) => [pid, cpu]),
    );
  });

  test('an empty snapshot still makes a batch', () => {
    expect(splitSnapshot({ ...heading, instances: [] })).toMatchObject([{ first: 0, last: BUCKETS - 1, buckets: [] }]);
  });
});

describe('the codec refuses', () => {
  const bytes = encode('observations', { ...heading, first: 0, last: 255, buckets: [] });

  test('a count of a billion, without trying to read that many', () => {
    const huge = Buffer.concat([bytes.subarray(0, -3), Buffer.of(0x80, 0xa8, 0xd6, 0xb9, 0x07)]);
    expect(() => decode('observations', huge)).toThrow('a count runs past the end');
  });

  test('every cut message', () => {
    for (let end = 0; end < bytes.length; end++)
      expect(() => decode('observations', bytes.subarray(0, end))).toThrow(MalformedMessage);
  });

  test("another topic's message, and a newer version", () => {
    expect(() => decode('commands', bytes)).toThrow('not a message for commands');
    expect(() => decode('observations', Buffer.concat([Buffer.of(1, 99), bytes.subarray(2)]))).toThrow('version 99');
  });
});

describe('a snapshot as JSON', () => {
  test('takes either name of a field, prints the first, and keeps unknown apart from zero', () => {
    const snapshot = parseSnapshot(line({ collector: 'user', instances: [{ user: 'ann', pct: 0 }] }));
    expect(JSON.parse(formatSnapshot(snapshot)).instances).toMatchObject([{ name: 'ann', cpu: 0, size: null }]);
    expect(parseSnapshot(formatSnapshot(snapshot))).toEqual(snapshot);
  });

  test('names the fields that it does not know', () => {
    const ignored = new Set();
    parseSnapshot(line({ extra: 1, instances: [{ pid: 1, rss: 5 }] }), ignored);
    expect([...ignored]).toEqual(['extra', 'rss']);
  });

  test.each([
    [{ at: '2026-01-05 10:00' }, 'a time with its zone'],
    [{ at: 1_767_607_200_000 }, 'epoch seconds'],
    [{ host: undefined }, '"host" is missing'],
    [{ collector: 'constructor' }, 'one of system'],
    [{ every: 0 }, 'seconds above 0'],
    [{ version: 2 }, 'version 2'],
    [{ instances: [{ name: 'x' }] }, 'instances[0].pid is missing'],
    [{ instances: [{ pid: 1.5 }] }, 'a whole number'],
    [{ instances: [{ pid: 1 }, { pid: 1 }] }, 'repeats an earlier instance'],
    [{ facts: { options: { a: 1 } } }, 'an object of strings'],
  ])('refuses %j', (more, message) => {
    expect(() => parseSnapshot(line(more))).toThrow(message);
  });

  test('times have any offset, or are epoch seconds', () => {
    const times = [
      '2026-01-05T10:00:00Z',
      '2026-01-05T11:30:00.000+01:30',
      '2026-01-05 05:00-0500',
      '2026-01-05t12:00:00+02',
      1_767_607_200,
    ];
    expect(times.map(parseTime)).toEqual(times.map(() => heading.at));
    expect(['2026-02-30T10:00:00Z', '2026-13-01T10:00:00Z', '05/01/2026'].map(parseTime)).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });
});

test('hostile text stays on its line', () => {
  const hostile = 'a\r\nb\x1b[2J\x9b\u202e\u2028é';
  expect(printable(hostile)).toBe('a\\r\\nb\\x1b[2J\\x9b\\u202e\\u2028é');
  expect(jsonLine(hostile)).toMatch(/^[ -~é]+$/);
  expect(JSON.parse(jsonLine(hostile))).toBe(hostile);
});

test('a host name is one token of its subject', () => {
  expect(subjectOf('commands', { host: 'a.b *>%' })).toBe('ranger.commands.a%2Eb%20%2A%3E%25');
});

describe('a schema that has gained a field', () => {
  const fields = [
    { name: 'name', type: 'string' },
    { name: 'list', type: { type: 'array', items: 'int' } },
  ];
  const old = { type: 'record', name: 'test.Thing', fields };
  const grown = {
    ...old,
    fields: [fields[0], { name: 'added', type: ['null', 'double'], default: null, since: 2 }, fields[1]],
  };
  const written = avro.Type.forSchema(old).toBuffer({ name: 'a', list: [1] });

  test('reads what was written before, with the new field unknown', () => {
    expect(avroReader(grown, [], 1)(written, 0).value).toEqual({ name: 'a', added: null, list: [1] });
  });

  test('still bounds its counts', () => {
    expect(() => avroReader(grown, [], 1)(Buffer.of(0, 0x80, 0xa8, 0xd6, 0xb9, 0x07), 0)).toThrow('runs past the end');
  });
});

test('a bucket too large for a message goes with some command lines unknown, and none cut', () => {
  const cmd = 'é'.repeat(4096);
  const pids = Array.from({ length: 60_000 }, (_, pid) => pid).filter((pid) => bucketOf(String(pid)) === 0);
  const [batch] = splitSnapshot({ ...heading, instances: pids.map((pid) => ({ pid, cmd })) });
  const back = decodeInstances('process', batch.buckets[0].instances);
  expect(encode('observations', batch).length).toBeLessThan(MAX_MESSAGE_BYTES);
  expect([back.map(({ pid }) => pid), new Set(back.map((one) => one.cmd))]).toEqual([pids, new Set([cmd, null])]);
});
