import {
  appendFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { describe, expect, test } from 'vitest';
import { sandbox, seeded } from '../../../test/support/sandbox.ts';
import { Past } from '../src/past/past.ts';
import { PastWriter } from '../src/past/past-writer.ts';

const START = Date.parse('2026-01-05T10:00:00Z');
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const ROOMY = { seconds: 14 * 86_400, bytes: 500 * 2 ** 20 };
const PROCESSES = new Set(['process']);

const taken = (ms, instances = [{ pid: 1, start: 1, cpu: ms }], more = {}) => ({
  snapshot: { host: 'www1', collector: 'process', at: START + ms, every: 600, facts: {}, instances, ...more },
});
const series = (from, to, step = 10 * MINUTE) =>
  Array.from({ length: (to - from) / step }, (_, i) => taken(from + i * step));

function host(limits = ROOMY) {
  const { dir } = sandbox();
  const told = [];
  const warnings = [];
  const newWriter = () =>
    new PastWriter(dir, { onFailure: (text) => told.push(text), onResume: (gap) => gap && told.push(`gap ${gap}`) });
  let writer = newWriter();
  const open = () => Past.open(dir, (text) => warnings.push(text));
  const segments = () => readdirSync(`${dir}/past`).map((name) => `${dir}/past/${name}`);
  async function read(since = 0, until = 400 * DAY, collectors = PROCESSES) {
    const found = [];
    for await (const one of (await open()).read({ since: START + since, until: START + until, collectors }))
      found.push(one);
    return found;
  }
  return {
    dir,
    told,
    warnings,
    segments,
    read,
    restart() {
      writer = newWriter();
    },
    async keep(snapshots) {
      for (const one of snapshots) {
        writer.add(one, limits);
        await writer.flush();
      }
    },
    times: async (...span) => (await read(...span)).map(({ snapshot }) => snapshot.at - START),
    at: async (ms) => (await (await open()).at(START + ms, PROCESSES))[0].snapshot,
    bytes: () => segments().reduce((sum, path) => sum + statSync(path).size, 0),
  };
}

test.each([1, 2, 3])(
  'snapshots come back as they were, whatever comes, goes, moves or changes (seed %i)',
  async (seed) => {
    const random = seeded(seed);
    const pick = (values) => values[Math.floor(random() * values.length)];
    let instances = [];
    const snapshots = Array.from({ length: 150 }, (_, turn) => {
      instances = instances
        .filter(() => random() > 0.05)
        .map((one) => ({
          ...one,
          age: one.age === null ? 1 : Math.round((one.age + (random() < 0.1 ? 7 : 30.01)) * 100) / 100,
        }))
        .map((one) =>
          random() < 0.2 ? { ...one, [pick(['cpu', 'cmd', 'exe'])]: pick([null, 0, 1.5, '', 'é\n"', true]) } : one,
        )
        .map(({ exe, ...one }) => (random() < 0.05 || exe === undefined ? one : { ...one, exe }));
      for (let count = 0; count < 3; count++) {
        const born = { pid: Math.floor(random() * 40), start: 1, cpu: null, cmd: 'x', age: pick([null, 0, 0.29]) };
        instances = instances.toSpliced(Math.floor(random() * instances.length), 0, born);
      }
      if (random() < 0.1) instances = instances.toReversed();
      const collector = pick(['process', 'process', 'queue']);
      return {
        ...taken(turn * MINUTE, instances, { collector, facts: { loadavg: turn } }),
        monitor: [7],
        context: turn % 9 === 0,
      };
    });
    const site = host();
    await site.keep(snapshots.slice(0, 70));
    site.restart();
    await site.keep(snapshots.slice(70));
    expect(await site.read(0, DAY, new Set(['process', 'queue']))).toStrictEqual(snapshots);
  },
);

test('a process that only grows older takes no room', async () => {
  const aged = (turn) =>
    taken(
      turn * 30_000,
      Array.from({ length: 500 }, (_, pid) => ({ pid, start: pid, age: (pid * 37 + turn * 3001) / 100 })),
    );
  const site = host();
  await site.keep([aged(0)]);
  const first = site.bytes();
  await site.keep([1, 2, 3, 4].map(aged));
  expect((site.bytes() - first) / 4).toBeLessThan(120);
});

test('runs of once share a segment, which only its owner can read', async () => {
  const site = host();
  for (const one of series(0, HOUR)) {
    site.restart();
    await site.keep([one]);
  }
  expect(site.segments().map((path) => statSync(path).mode & 0o777)).toEqual([0o600]);
  expect(await site.times()).toHaveLength(6);
});

describe('its limits', () => {
  test('it keeps at least its duration, and at most a segment more', async () => {
    const site = host({ ...ROOMY, seconds: 86_400 });
    await site.keep(series(0, 2 * DAY, 30 * MINUTE));
    const times = await site.times();
    expect(times.at(-1) - times[0]).toBeGreaterThanOrEqual(DAY);
    expect(times.at(-1) - times[0]).toBeLessThanOrEqual(DAY + HOUR);
  });

  test('it never passes its size, and loses the oldest first', async () => {
    const random = seeded(1);
    const site = host({ ...ROOMY, bytes: 50_000 });
    for (let turn = 0; turn < 80; turn++) {
      await site.keep([taken(turn * 1000, [{ pid: 1, cmd: Array.from({ length: 200 }, random).join() }])]);
      expect(site.bytes()).toBeLessThanOrEqual(50_000);
    }
    expect(site.bytes()).toBeGreaterThan(40_000);
    const times = await site.times();
    expect(times).toEqual(times.map((_, i) => (80 - times.length + i) * 1000));
  });

  test('a snapshot that is larger than the size is refused, and deletes nothing', async () => {
    const site = host({ ...ROOMY, bytes: 1000 });
    await site.keep([taken(0), taken(HOUR, [{ pid: 1, cmd: Array.from({ length: 500 }, seeded(1)).join() }])]);
    expect(site.told).toEqual([expect.stringContaining('too small')]);
    expect(await site.times()).toEqual([0]);
  });
});

describe('a step of the clock', () => {
  test('a year ahead and back again deletes nothing', async () => {
    const site = host({ ...ROOMY, seconds: 86_400 });
    const snapshots = [
      ...series(0, 3 * HOUR),
      ...series(365 * DAY, 365 * DAY + 2 * HOUR),
      ...series(5 * HOUR, 6 * HOUR),
    ];
    await site.keep(snapshots);
    expect(await site.read()).toEqual(snapshots);
  });

  test('back over kept time keeps both passes, and a moment is that of the second', async () => {
    const site = host();
    await site.keep([...series(0, HOUR), taken(20 * MINUTE, [{ pid: 2 }])]);
    expect(await site.times(15 * MINUTE, 25 * MINUTE)).toEqual([20 * MINUTE, 20 * MINUTE]);
    expect((await site.at(21 * MINUTE)).instances).toEqual([{ pid: 2 }]);
  });
});

describe('what is not known', () => {
  test('a moment is the snapshot just before it, across segments, unless that is too old', async () => {
    const site = host();
    await site.keep([...series(0, 2 * HOUR), ...series(5 * HOUR, 6 * HOUR)]);
    expect((await site.at(HOUR - 1)).at).toBe(START + 50 * MINUTE);
    expect((await site.at(HOUR)).at).toBe(START + HOUR);
    expect((await site.at(2 * HOUR + 10 * MINUTE)).at).toBe(START + 110 * MINUTE);
    for (const ms of [-1, 3 * HOUR, 9 * HOUR]) await expect(site.at(ms)).rejects.toThrow('so that is unknown');
  });

  test('the processes behind a user snapshot are no moment, since no rule saw them', async () => {
    const site = host();
    await site.keep([taken(0), { ...taken(MINUTE), context: true }]);
    expect((await site.at(2 * MINUTE)).at).toBe(START);
  });

  test('each gap is told, at the ends too, and a whole stretch has none', async () => {
    const site = host();
    await site.keep([...series(0, HOUR), ...series(3 * HOUR, 4 * HOUR)]);
    await site.read(0, HOUR);
    expect(site.warnings).toEqual([]);
    await site.read(-HOUR, 5 * HOUR);
    expect(site.warnings.map((text) => text.match(/\d\d:\d\d(?=:00Z)/g).join('-'))).toEqual([
      '09:00-10:00',
      '10:50-13:00',
      '13:50-15:00',
    ]);
    await expect(site.read(2 * HOUR, 2.5 * HOUR)).rejects.toThrow('so that is unknown');
  });
});

describe('damage', () => {
  test('a crash at any byte leaves the whole blocks, and the next run goes on', async () => {
    const site = host();
    await site.keep([taken(0)]);
    const [path] = site.segments();
    const first = site.bytes();
    await site.keep([taken(MINUTE)]);
    const whole = readFileSync(path);
    for (let length = 0; length < whole.length; length += 3) {
      for (const other of site.segments()) rmSync(other);
      writeFileSync(path, whole.subarray(0, length));
      site.restart();
      await site.keep([taken(2 * MINUTE)]);
      expect(await site.times(0, 2 * MINUTE), `cut at ${length}`).toEqual(
        length < first ? [2 * MINUTE] : [0, 2 * MINUTE],
      );
    }
    expect([site.told, site.warnings]).toEqual([[], []]);
  });

  test('a changed byte costs the rest of its segment, never gives a wrong value, and is told', async () => {
    const site = host();
    const snapshots = series(0, 2 * HOUR);
    await site.keep(snapshots);
    const [path] = site.segments();
    const whole = readFileSync(path);
    for (let place = 20; place < whole.length; place += 5) {
      writeFileSync(
        path,
        whole.map((byte, i) => (i === place ? byte ^ 0x10 : byte)),
      );
      const found = await site.read(0, 110 * MINUTE);
      expect(found).toEqual([...snapshots.slice(0, found.length - 6), ...snapshots.slice(6)]);
    }
    expect(site.warnings).toContainEqual(expect.stringContaining(`${path} is damaged`));
  });

  test('zeros after a power cut are not written after', async () => {
    const site = host();
    await site.keep([taken(0)]);
    appendFileSync(site.segments()[0], Buffer.alloc(100));
    site.restart();
    await site.keep([taken(MINUTE)]);
    expect(await site.times()).toEqual([0, MINUTE]);
  });

  test.each([
    ['deleted', (path) => rmSync(path)],
    ['emptied', (path) => truncateSync(path)],
  ])('a segment that is %s while it is being written does not spoil what follows', async (_, harm) => {
    const site = host();
    await site.keep([taken(0)]);
    harm(site.segments()[0]);
    await site.keep([taken(MINUTE), taken(2 * MINUTE)]);
    expect((await site.times()).at(-1)).toBe(2 * MINUTE);
  });

  test('a segment of a later release is refused by name, and not written to', async () => {
    const site = host();
    await site.keep([taken(0)]);
    const [path] = site.segments();
    writeFileSync(path, 'sysranger past 2\n');
    site.restart();
    await site.keep([taken(MINUTE)]);
    expect(readFileSync(path, 'utf8')).toBe('sysranger past 2\n');
    await expect(site.read()).rejects.toThrow('has format version 2, and this release reads 1');
  });

  test('after writes have failed it resumes, and says what is missing', async () => {
    const site = host();
    writeFileSync(`${site.dir}/past`, '');
    await site.keep(series(0, 20 * MINUTE));
    rmSync(`${site.dir}/past`);
    mkdirSync(`${site.dir}/past`);
    await site.keep([taken(20 * MINUTE)]);
    expect(site.told.at(0)).toContain('the past has not been kept since 2026-01-05T10:00:00Z');
    expect(site.told.at(-1)).toBe('gap from 2026-01-05T10:00:00Z to 2026-01-05T10:20:00Z');
    expect(await site.times()).toEqual([20 * MINUTE]);
  });
});
