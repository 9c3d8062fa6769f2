import { expect, test } from 'vitest';
import { HOUR, MINUTE, proc, programOf, rig, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { fate } from '../../../test/support/sandbox.ts';
import { Schedule } from '../../collectors/src/index.ts';
import { ManualClock, sleep } from '../../runtime/src/index.ts';
import { historyLines } from '../src/history/history.ts';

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
