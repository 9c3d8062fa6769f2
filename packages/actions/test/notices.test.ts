import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE, proc, rig, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { fate } from '../../../test/support/sandbox.ts';
import { DeliveryError } from '../src/deliver/channels/channel.ts';
import { compose } from '../src/deliver/compose.ts';
import { countOf } from '../src/model/notice.ts';

const disk = (pct, name = '/a') => ({ name, pct });
const disks = (count) => Array.from({ length: count }, (_, i) => disk(99, `/d${i}`));
const story = (letters) =>
  letters.map((letter) => `${letter.sentAt / SECOND}s ${letter.to} ${letter.notices[0].kind} ${countOf(letter)}`);
const OPS = 'Contact(ops) { mail(ops@x) resolved }';

describe('an alert', () => {
  test('that flaps around its limit is one alert, with one all-clear once it has settled', async () => {
    const { feed, letters, until } = await rig(`${OPS} ${ruleset('filesystem', 'pct(gt,2) mail(ops, other@x)')}`);
    for (const [minute, pct] of [1, 3, 1, 3, 1, 1, 1, 1, 1, 1, 1, 1].entries())
      await feed(minute * MINUTE, 'filesystem', [disk(pct)], { every: 60 });
    await until(HOUR);
    expect(story(letters)).toEqual(['90s ops@x firing 1', '90s other@x firing 1', '570s ops@x resolved 1']);
    expect(letters[2].notices[0].thread).toBe(letters[0].id);
  });

  test('reminds after repeat, and mcons after its own time', async () => {
    const { feed } = await rig(`config { repeat(2h) } ${ruleset('filesystem', 'mail(a) mcons(warn, 1h)')}`);
    const sent = [];
    for (let hour = 0; hour <= 4; hour += 0.5) {
      for (const { action, held } of await feed(hour * HOUR, 'filesystem', [disk(1)]))
        if (!held) sent.push(`${hour} ${action}`);
    }
    expect(sent).toEqual(['0 mail', '0 mcons', '1 mcons', '2 mail', '2 mcons', '3 mcons', '4 mail', '4 mcons']);
  });

  test('is not closed by an unknown value, by time without snapshots, or across a gap', async () => {
    const { feed, records, until } = await rig(ruleset('filesystem', 'pct(gt,90) log'));
    const closed = () => records.filter(({ action }) => action === 'resolved').length;
    const show = (minute, pct) => feed(minute * MINUTE, 'filesystem', [disk(pct)], { every: 60 });
    await show(0, 99);
    for (let minute = 1; minute < 20; minute++) await show(minute, null);
    await show(20, 1);
    await until(2 * HOUR);
    for (let minute = 120; minute < 125; minute++) await show(minute, 1);
    expect(closed()).toBe(0);
    await show(125, 1);
    expect(closed()).toBe(1);
    expect((await show(126, 99)).map(fate)).toEqual(['log']);
  });

  test('closes when its instance has gone, however the snapshot is split', async () => {
    const { feed, records } = await rig(`config { settle(1m) } ${ruleset('filesystem', 'log')}`, { maxBatchBytes: 50 });
    for (const minute of [0, 1, 2, 3]) await feed(minute * MINUTE, 'filesystem', disks(minute ? 39 : 40));
    expect(records.filter(({ action }) => action === 'resolved')).toMatchObject([{ instance: '/d39' }]);
  });

  test('tells of each new rung, and is apart for each host and each use of a pid', async () => {
    const { feed } = await rig(ruleset('process', '{time(4h) mail(a)} or {time(2h) mail(a)}'));
    const step = async (minute, fields, host = 'h') =>
      (await feed(minute * MINUTE, 'process', [proc(101, fields)], { host })).map(fate)[0];
    const fates = [
      await step(0, { time: 8000 }),
      await step(1, { time: 9000 }),
      await step(2, { time: 15_000 }),
      await step(3, { time: 15_000 }, 'other'),
      await step(4, { time: 15_000, start: 2 }),
    ];
    expect(fates).toEqual(['mail', 'mail held repeat', 'mail', 'mail', 'mail']);
  });
});

describe('the outbox', () => {
  test('makes a digest of mail within groupwait, and sends a page at once', async () => {
    const { feed, letters, until } = await rig(ruleset('filesystem', '{name(/urgent) page(a)} or mail(a)'));
    await feed(0, 'filesystem', [disk(1)], { host: 'h1' });
    await feed(20 * SECOND, 'filesystem', [disk(1), disk(1, '/urgent')], { host: 'h2' });
    await feed(31 * SECOND, 'filesystem', [disk(1)], { host: 'h3' });
    await until(HOUR);
    expect(story(letters)).toEqual(['20s a firing 1', '30s a firing 2', '61s a firing 1']);
    expect(compose(letters[1]).text).toMatch(/^2 notices\.\n\n--- 1\. .* h1 .*--- 2\. .* h2 /s);
  });

  test('holds pages over the limit, and sums them up when it allows', async () => {
    const { feed, letters, until } = await rig(`config { ratelimit(2, 1h) } ${ruleset('filesystem', 'page(a)')}`);
    const fates = (await feed(0, 'filesystem', disks(40))).map(fate);
    expect(fates).toEqual(['page', 'page', ...Array(38).fill('page held rate')]);
    await until(3 * HOUR);
    expect(story(letters)).toEqual(['0s a firing 1', '0s a firing 1', '1800s a firing 38']);
    expect(compose(letters[2]).text).toMatch(
      /^38 notices, held back by the rate limit\..*And 13 more:\n13 from r:2, on icarus/s,
    );
  });

  test("a storm of mail does not use up the recipient's pages, or anyone else's mail", async () => {
    const { feed } = await rig(
      `config { ratelimit(1, 1h) } ${ruleset('filesystem', '{name(/late) mail(a) page(a) mail(b)} or mail(a)')}`,
    );
    await feed(0, 'filesystem', [disk(1)]);
    expect((await feed(MINUTE, 'filesystem', [disk(1, '/late')])).map(fate)).toEqual([
      'mail held rate',
      'page',
      'mail',
    ]);
  });

  test('backs off from a dead channel, delays no other, tells the administrator, and keeps the limit afterwards', async () => {
    const tries = [];
    const send = ({ id }, { address }) => {
      if (address !== 'dead' || clock.now() > START + 3 * HOUR) return;
      tries.push([id, (clock.now() - START) / SECOND]);
      throw new Error('no route');
    };
    const { feed, letters, until, clock } = await rig(
      `config { ratelimit(3, 1h) } ${ruleset('filesystem', '{name(/a) page(live)} or page(dead)')}`,
      { send },
    );
    for (let i = 1; i <= 9; i++) await feed((i - 1) * 20 * MINUTE, 'filesystem', [disk(1), ...disks(i)]);
    await until(6 * HOUR);

    expect(tries.slice(0, 5).map(([, at]) => at)).toEqual([0, 1, 3, 7, 15]);
    expect(tries.at(-1)[1] - tries.at(-2)[1]).toBe(300);
    expect(new Set(tries.map(([id]) => id)).size).toBe(1);
    const told = story(letters).map((line) => line.replace(/^\d+s /, ''));
    expect(told).toEqual([
      'live firing 1',
      'root trouble 1',
      'dead firing 1',
      'dead firing 1',
      'dead firing 1',
      'dead firing 6',
    ]);
    expect([letters[0].sentAt, letters[5].sentAt - letters[2].sentAt]).toEqual([0, 20 * MINUTE]);
  });

  test("passes a refusal to the administrator's other route, and stops there", async () => {
    const send = () => Promise.reject(new DeliveryError('550 no', true));
    const { feed, records, until } = await rig(
      `Contact(admin) { mail(a@x) page(p@x) } ${ruleset('filesystem', 'mail(admin)')}`,
      { send },
    );
    await feed(0, 'filesystem', [disk(1)]);
    await until(10 * HOUR);
    expect(records.filter(({ action }) => action === 'send')).toMatchObject([
      { to: ['a@x'], outcome: 'failed' },
      { to: ['p@x'], outcome: 'failed' },
    ]);
  });
});

test('a silence holds notices and repairs, and what is still wrong at its end goes out', async () => {
  const { feed, silences } = await rig(
    `Ruleset(web) collector(daemon) { Rule(up) { number(lt,1) log restart(x) or page(a) } }`,
  );
  await silences.put(
    's',
    { host: 'web[12]', rule: 'web/up', instance: 'nginx', until: START + HOUR, reason: 'upgrade' },
    0,
  );
  const fates = async (after, host, name = 'nginx') =>
    (await feed(after, 'daemon', [{ name, number: 0 }], { host })).map(fate);
  expect(await fates(0, 'WEB1.example.org')).toEqual(['log held silenced', 'restart held silenced']);
  expect([await fates(1, 'web3'), await fates(2, 'web2', 'php')]).toEqual([
    ['log', 'restart done'],
    ['log', 'restart done'],
  ]);
  expect(await fates(HOUR, 'WEB1.example.org')).toEqual(['log', 'restart done']);
});

test.each([['x@evil.example'], ['a,b'], ['-oQ'], ['|sh'], ['a\nBcc: b'], [null]])(
  'a process called %j cannot choose the recipient',
  async (name) => {
    const { feed } = await rig(ruleset('process', 'mail($name)'));
    expect(await feed(0, 'process', [proc(101, { name })])).toMatchObject([
      { to: ['root'], detail: expect.stringContaining('not a usable recipient') },
    ]);
  },
);
