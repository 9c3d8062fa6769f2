import fc from 'fast-check';
import { expect, test } from 'vitest';
import { historyLines } from '../../packages/actions/src/history/history.ts';
import { createSender } from '../../packages/actions/src/index.ts';
import { Schedule } from '../../packages/collectors/src/index.ts';
import { ManualClock, sleep } from '../../packages/runtime/src/index.ts';
import { HOUR, MINUTE, proc, programOf, rig, ruleset, SECOND, START } from '../support/rig.ts';
import { fate } from '../support/sandbox.ts';
import { webServer } from '../support/servers.ts';

const resolved = ({ records }) =>
  records
    .filter(({ action }) => action === 'resolved')
    .map(({ line, at }) => [line, (Date.parse(at) - START) / MINUTE]);
const sent = ({ letters }, to) => letters.filter((letter) => letter.to === to);

test.each([
  ['one value is unknown', [[11, null], ...[12, 13, 14, 15, 16, 17, 18, 19, 20].map((minute) => [minute, 99])]],
  ['the monitor pauses', [15, 16, 17, 18, 19, 20, 21, 22].map((minute) => [minute, 99])],
])('an alert behind a timer or a mean stays open when %s', async (_, later) => {
  const run = await rig(
    ruleset('filesystem', 'continue pct(gt,90) for(10m) page(a)', 'average(pct, 10m, gt, 90) page(a)'),
  );
  for (const [minute, pct] of [...Array.from({ length: 11 }, (_, i) => [i, 99]), ...later])
    await run.feed(minute * MINUTE, 'filesystem', [{ name: '/', pct }], { every: 60 });
  expect([resolved(run), sent(run, 'a').length]).toEqual([[], 2]);
});

test('a warning is not resolved while a worse rule fires, but only once the instance is well', async () => {
  const run = await rig(`config { settle(1m) } ${ruleset('filesystem', 'pct(gt,95) page(a)', 'pct(gt,80) mail(a)')}`);
  for (const [minute, pct] of [85, 99, 99, 99, 10, 10].entries())
    await run.feed(minute * MINUTE, 'filesystem', [{ name: '/', pct }]);
  expect(resolved(run).sort()).toEqual([
    [2, 5],
    [3, 5],
  ]);
});

test('an alert whose rule has gone is not called resolved', async () => {
  const contact = 'config { settle(0s) groupwait(0s) } Contact(a) { mail(a) resolved }';
  const run = await rig(`${contact} ${ruleset('filesystem', 'pct(gt,90) mail(a)')}`);
  await run.feed(0, 'filesystem', [{ name: '/', pct: 99 }]);
  await run.reload(`${contact} ${ruleset('filesystem', 'inodes(gt,90) mail(a)')}`);
  await run.feed(MINUTE, 'filesystem', [{ name: '/', pct: 99, inodes: 1 }]);
  expect(sent(run, 'a')[1].notices[0].text).toMatch(
    /^No longer watched: filesystem \/ .* the fault may still be there/,
  );
});

test('the time that a slow collector takes is no gap', async () => {
  const rules = 'Ruleset(r) collector(service) every(1s) { Rule { name(db:1) down for(8s) page(a) } }';
  const [run, clock] = [await rig(rules), new ManualClock(0)];
  const observe = async (collector, _, every) => {
    await sleep(clock, 5 * SECOND);
    return { snapshot: { collector, every, at: clock.now(), facts: {} }, troubles: [], delivered() {} };
  };
  const snapshots = [];
  const schedule = new Schedule({
    clock,
    observer: { beginCycle: () => observe },
    reportTrouble() {},
    deliver: async ({ snapshot }) => snapshots.push(snapshot),
  });
  schedule.start(programOf(rules));
  await clock.advanceTo(20 * SECOND);
  schedule.stop();
  for (const { at, every } of snapshots) await run.feed(at, 'service', [{ name: 'db:1', up: false }], { every });
  expect(sent(run, 'a')).toHaveLength(1);
});

test("a storm does not hold another rule's first page, and what it holds is released evenly", async () => {
  const run = await rig(
    `config { ratelimit(4,1h) } ${ruleset('filesystem', 'pct(gt,90) page(a)', 'inodes(gt,90) page(a)')}`,
  );
  for (let minute = 0; minute < 50; minute++) {
    const full = Array.from({ length: minute + 6 }, (_, i) => ({ name: `/${i}`, pct: 99 }));
    await run.feed(minute * MINUTE, 'filesystem', [...full, { name: '/db', pct: 1, inodes: minute < 2 ? 1 : 99 }]);
  }
  expect(sent(run, 'a').map(({ sentAt }) => sentAt / MINUTE)).toEqual([0, 0, 0, 0, 2, 17, 32, 47]);
  expect(sent(run, 'a')[4].notices).toMatchObject([{ instance: '/db' }]);
});

test('a noisy log pages once, a new kind of line pages again, and no line goes untold', async () => {
  const run = await rig(`Contact(a) { mail(desk) page(pager) } ${ruleset('file', 'name(/log) match(ERROR) page(a)')}`);
  const log = (minute, lines) => run.feed(minute * MINUTE, 'file', [{ name: '/log', exists: true, lines }]);
  for (let minute = 0; minute < 5; minute++) await log(minute, `Jan 5 10:0${minute}:07 app[${minute}]: ERROR timeout`);
  expect(sent(run, 'pager')).toHaveLength(1);
  await log(5, 'Jan 5 10:05:07 app[5]: ERROR timeout\nJan 5 10:05:08 app[5]: ERROR disk on fire');
  await log(6, 'Jan 5 10:06:07 app[6]: ERROR timeout');
  for (let minute = 7; minute < 15; minute++) await log(minute, '');
  expect([sent(run, 'pager').length, sent(run, 'desk').length]).toEqual([2, 1]);
  const told = run.letters.flatMap(({ notices }) => notices.flatMap(({ text }) => text.match(/app\[\d\]: ERROR \w+/g)));
  expect(told.sort()).toEqual(
    [...'012345']
      .map((n) => `app[${n}]: ERROR timeout`)
      .concat('app[5]: ERROR disk', 'app[6]: ERROR timeout')
      .sort(),
  );
});

test('a hold that lasts is one line of the history', async () => {
  const run = await rig(`Protect { name(db) } ${ruleset('process', 'name(db) kill', 'name(sim) log')}`);
  await run.silences.put('s', { instance: 'sim', until: START + 24 * HOUR, reason: 'x' }, 0);
  for (let minute = 0; minute < 100; minute++)
    await run.feed(minute * MINUTE, 'process', [proc(101, { name: 'db' }), proc(102)]);
  const { history, repeats } = historyLines(run.records);
  expect([history.map((line) => fate(JSON.parse(line))).sort(), repeats]).toEqual([
    ['kill held protected', 'log held silenced'],
    [],
  ]);
});

/** A rig whose messages really go to a server that keeps incidents as PagerDuty and Alertmanager do. */
async function tracked(config, rules, isDown = () => false) {
  const [open, triggers] = [new Set(), []];
  const { url, requests } = await webServer(({ json }) => {
    if (isDown()) return [503];
    const events = Array.isArray(json)
      ? json.map(({ labels, endsAt }) => [JSON.stringify(labels), Date.parse(endsAt) > Date.now()])
      : [[json.dedup_key, json.event_action === 'trigger']];
    for (const [key, fires] of events) {
      if (fires && !open.has(key)) triggers.push(key);
      open[fires ? 'add' : 'delete'](key);
    }
    return undefined;
  });
  const deliver = createSender('here', '');
  let sending = 0;
  const run = await rig(
    `config { ${config} } Contact(pd) { page(pagerduty(key, ${url})) } Contact(am) { page(alertmanager(${url})) } ${rules}`,
    {
      send: (message, destination, program) =>
        destination.channel !== 'mail' && ++sending && deliver(message, destination, program).finally(() => sending--),
    },
  );
  const settled = async () => {
    do await new Promise((resolve) => setTimeout(resolve, sending ? 2 : 0));
    while (sending > 0);
  };
  const feed = (...args) => run.feed(...args).finally(settled);
  return { ...run, open, triggers, requests, feed };
}

const disks = (count, pct) => Array.from({ length: count }, (_, i) => ({ name: `/${i}`, pct }));

test.each(['pd', 'am'])(
  '%s: resolves pass the rate limit, and an alert that has ended triggers nothing',
  async (to) => {
    const run = await tracked('settle(0s)', ruleset('filesystem', `pct(gt,90) page(${to})`));
    await run.feed(0, 'filesystem', disks(21, 99));
    expect(run.open.size).toBe(20);
    await run.feed(MINUTE, 'filesystem', disks(21, 10));
    expect(run.open.size).toBe(0);
    await run.feed(2 * HOUR, 'filesystem', disks(21, 10));
    expect(run.triggers).toHaveLength(20);
  },
);

test.each(['pd', 'am'])('%s: a digest of 1,200 alerts stays open until the last has ended', async (to) => {
  const run = await tracked('settle(0s) groupwait(10s)', ruleset('filesystem', `pct(gt,90) mail(${to})`));
  for (const minute of [0, 1]) await run.feed(minute * MINUTE, 'filesystem', disks(1200, 99));
  expect(run.open.size).toBe(to === 'pd' ? 1 : 1200);
  await run.feed(2 * MINUTE, 'filesystem', disks(1, 99));
  expect(run.open.size).toBe(1);
  await run.feed(3 * MINUTE, 'filesystem', []);
  expect(run.open.size).toBe(0);
  expect(run.requests.length).toBeLessThan(12);
});

test('a page triggers at PagerDuty although a mail has opened an incident, and both are resolved', async () => {
  const run = await tracked('settle(0s) groupwait(0s)', ruleset('filesystem', 'pct(gt,90) mail(pd) for(1m) page(pd)'));
  for (const [minute, pct] of [99, 99, 10].entries()) await run.feed(minute * MINUTE, 'filesystem', disks(1, pct));
  expect([run.triggers.length, run.open.size]).toEqual([2, 0]);
});

test('PagerDuty gets a summary, and no more than it takes', async () => {
  const rules = `Message M <<EOF\nSubject: $type\n$device\nEOF\n${ruleset('filesystem', 'mail(M, pd)')}`;
  const run = await tracked('groupwait(1s)', rules);
  const instance = (i) => ({ name: `n${i}`, type: '', device: '\u0800'.repeat(25_000) });
  for (const [minute, count] of [1, 1, 26, 26].entries())
    await run.feed(
      minute * MINUTE,
      'filesystem',
      Array.from({ length: count }, (_, i) => instance(i)),
    );
  expect(run.requests).toHaveLength(2);
  for (const { body, json } of run.requests) {
    expect(Buffer.byteLength(body)).toBeLessThan(512_000);
    expect(json.payload.summary).toMatch(/\S/);
  }
});

const seeded = (numRuns) => ({ seed: Number(process.env.SEED ?? 1), numRuns: numRuns * Number(process.env.RUNS ?? 1) });
const randomRules = fc.array(
  fc.record({
    level: fc.constantFrom(50, 70, 90),
    timer: fc.constantFrom('', '', 'for(2m)', 'for(10m)', 'count(ge,3,5m)'),
    notice: fc.subarray(['mail(pd)', 'page(pd)', 'mail(am)', 'page(am)'], { minLength: 1 }),
    continues: fc.boolean(),
  }),
  { minLength: 1, maxLength: 3 },
);
const randomHistory = fc.array(
  fc.record({
    pause: fc.constantFrom(1, 1, 1, 1, 4, 90),
    pcts: fc.array(fc.constantFrom(10, 60, 80, 99, 99, null), { minLength: 3, maxLength: 3 }),
    lasts: fc.integer({ min: 1, max: 4 }),
  }),
  { minLength: 3, maxLength: 8 },
);
const textOf = (rules) =>
  ruleset(
    'filesystem',
    ...rules.map(
      ({ level, timer, notice, continues }) =>
        `pct(gt,${level}) ${timer} ${notice.join(' ')} ${continues ? 'continue' : ''}`,
    ),
  );

async function play(run, history, onSnapshot = () => {}) {
  let minute = 0;
  for (const { pause, pcts, lasts } of history) {
    for (let i = 0; i < lasts; i++) {
      minute += i === 0 ? pause : 1;
      const before = run.records.length;
      await run.feed(
        minute * MINUTE,
        'filesystem',
        pcts.map((pct, name) => ({ name: String(name), pct })),
        { every: 60 },
      );
      onSnapshot(pcts, run.records.slice(before));
    }
  }
  return minute;
}

test('for any rules, values, unknowns and pauses, no all-clear goes out while its fault holds', async () => {
  let allClears = 0;
  const check = async (rules, history, settle) => {
    const run = await rig(`config { settle(${settle}m) } ${textOf(rules)}`);
    await play(run, history, (pcts, records) => {
      for (const { line, instance } of records.filter(({ action }) => action === 'resolved')) {
        expect(pcts[instance] ?? Infinity).toBeLessThanOrEqual(rules[line - 2].level);
        allClears++;
      }
    });
  };
  await fc.assert(fc.asyncProperty(randomRules, randomHistory, fc.nat(2), check), seeded(100));
  expect(allClears).toBeGreaterThan(50);
});

test('and whatever the limits and outages, all that was opened at PagerDuty or Alertmanager is resolved there', async () => {
  let opened = 0;
  const limits = fc.record({
    count: fc.integer({ min: 1, max: 4 }),
    wait: fc.constantFrom(0, 30, 200),
    repeat: fc.constantFrom(2, 240),
    outages: fc.array(fc.boolean(), { maxLength: 10 }),
  });
  const check = async (rules, history, { count, wait, repeat, outages }) => {
    const left = [...outages];
    const run = await tracked(
      `settle(0s) ratelimit(${count},1h) groupwait(${wait}s) repeat(${repeat}m)`,
      textOf(rules),
      () => left.shift(),
    );
    const end = await play(run, history);
    for (let step = 1; step <= 14; step++) await run.feed((end + step * 10) * MINUTE, 'filesystem', []);
    expect([...run.open]).toEqual([]);
    opened += run.triggers.length;
  };
  await fc.assert(fc.asyncProperty(randomRules, randomHistory, limits, check), seeded(15));
  expect(opened).toBeGreaterThan(30);
});
