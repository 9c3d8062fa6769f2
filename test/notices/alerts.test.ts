import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createSender } from '../../packages/actions/src/index.ts';
import { HOUR, MINUTE, rig, ruleset } from '../support/rig.ts';
import { webServer } from '../support/servers.ts';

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
