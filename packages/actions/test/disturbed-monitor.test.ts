import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE, proc, rig, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { addSilence } from '../src/index.ts';

const G = 2 ** 30;
const SITE = 'config { groupwait(0s) settle(1m) } Contact(ops) { mail(ops@example.org) resolved }\n';
const made = (records) =>
  records.filter(({ held }) => held === null).map(({ instance, action }) => `${instance} ${action}`);
const subjects = (letters) => letters.flatMap(({ notices }) => notices.map(({ subject }) => subject));

/** Feeds a snapshot in each of these minutes, and returns what was carried out, each with its minute. */
async function during(feed, minutes, collector, instancesAt, moreAt = () => ({})) {
  const actions = [];
  for (const minute of minutes) {
    const records = await feed(minute * MINUTE, collector, instancesAt(minute), { every: 60, ...moreAt(minute) });
    actions.push(...made(records).map((action) => `${minute} ${action}`));
  }
  return actions;
}
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);

describe('what is not yet known', () => {
  const busyAndIdle = () => [proc(101, { cpu: 100 }), proc(102)];

  test.each([
    [['average(cpu,3m,gt,5)', 'user(ann) kill']],
    [['user(ann) not average(cpu,3m,gt,5) kill']],
    [['{ average(cpu,3m,gt,5) } or kill']],
  ])('a mean holds the kill of %j until it is known, and again after a pause', async (rules) => {
    const { feed } = await rig(ruleset('process', ...rules));
    expect(await during(feed, [0, 1, 2, 10, 11, 12, 13], 'process', busyAndIdle)).toEqual(['13 102 kill']);
  });

  test('the kill is held as unknown, and notices still go', async () => {
    const { feed } = await rig(ruleset('process', 'size(gt,+1M)', '[ kill ] log'));
    expect(await feed(0, 'process', [proc(101)])).toMatchObject([{ held: 'unknown' }, { action: 'log', held: null }]);
  });

  test.each([
    ['its level decides it', ['size(gt,1G+1M)', 'kill']],
    ['the exemption is for someone else', ['average(cpu,3m,gt,5) user(bo)', 'kill']],
    ['the rule above has an action', ['average(cpu,3m,gt,5) nice', 'kill']],
    ['a for is still counting', ['user(ann) for(5m)', 'kill']],
    ['another test is enough', ['average(cpu,3m,gt,5) or user(ann) kill']],
  ])('it holds nothing if %s', async (_, rules) => {
    const { feed } = await rig(ruleset('process', ...rules));
    expect(made(await feed(0, 'process', [proc(101)]))).toEqual(['101 kill']);
  });

  test('too little growth is not known until the window is full', async () => {
    const { feed } = await rig(ruleset('process', 'not size(gt,+1M/3m) kill'));
    expect(await during(feed, range(0, 3), 'process', () => [proc(101)])).toEqual(['3 101 kill']);
  });

  test('a snapshot that comes early, as after a reload, shows no lack of growth', async () => {
    const { feed } = await rig(ruleset('process', 'size(gt,+10M)', 'kill'));
    const leaking = (minute) => [proc(101, { size: minute * 20 * 2 ** 20 })];
    expect(await during(feed, [0, 1, 1.1, 2.1], 'process', leaking)).toEqual([]);
  });

  test('any growth at all is still enough for +1 after a pause', async () => {
    const { feed } = await rig(ruleset('process', 'size(gt,+1) kill'));
    expect(await during(feed, [0, 5], 'process', (minute) => [proc(101, { size: 1 + minute / 5 })])).toEqual([
      '5 101 kill',
    ]);
  });

  test('growth that a pause has added up is told, but causes no repair', async () => {
    const { feed } = await rig(ruleset('process', 'size(gt,+10M) log kill'));
    const sizes = (minute) => [proc(101, { size: minute * 3 * 2 ** 20 }), proc(102, { size: minute * 20 * 2 ** 20 })];
    expect(await during(feed, [0, 5], 'process', sizes)).toEqual(['5 101 log', '5 102 log', '5 102 kill']);
  });
});

describe('strikes', () => {
  const LADDER = ruleset('process', 'cpu(gt,80) for(2m) strikes(ge,2,1d) kill', 'cpu(gt,80) for(2m) log');
  const hog = () => [proc(101, { cpu: 100 })];
  const isGap = (minute) => minute >= 5 && minute <= 9;

  test.each([
    ['a pause', range(0, 15).filter((minute) => !isGap(minute)), hog],
    ['an unknown value', range(0, 15), (minute) => [proc(101, { cpu: isGap(minute) ? null : 100 })]],
    ['an unknown owner', range(0, 15), (minute) => [proc(101, { cpu: 100, user: isGap(minute) ? null : 'ann' })]],
    [
      'a cut snapshot',
      range(0, 15),
      (minute) => (isGap(minute) ? [] : hog()),
      (minute) => ({ facts: isGap(minute) ? { cut: 'slow' } : {} }),
    ],
  ])('%s neither ends an episode nor starts another', async (_, minutes, instancesAt, moreAt) => {
    const { feed } = await rig(LADDER);
    expect(await during(feed, minutes, 'process', instancesAt, moreAt)).toEqual(['2 101 log']);
  });

  test('a snapshot that shows the user behaving ends it', async () => {
    const { feed } = await rig(LADDER);
    const instancesAt = (minute) => [proc(101, { cpu: minute === 5 ? 0 : 100 })];
    expect(await during(feed, range(0, 8), 'process', instancesAt)).toEqual(['2 101 log', '8 101 kill']);
  });

  test("the user's new processes, which have no mean yet, do not keep it open", async () => {
    const { feed } = await rig(ruleset('process', 'average(cpu,1m,gt,80) strikes(ge,2,1d) kill'));
    const instancesAt = (minute) => [proc(101, { cpu: minute === 3 ? 0 : 100 }), proc(200 + minute)];
    expect(await during(feed, range(0, 4), 'process', instancesAt)).toEqual(['4 101 kill']);
  });
});

describe('a timer belongs to the tests before it', () => {
  const rule = (calls) => `Ruleset(r) collector(process) { Rule(big) { ${calls} } }`;

  test.each([
    ['size(gt,1K) for(2m) kill', '6 101 kill'],
    ['size(gt,1K) count(ge,3,10m) kill', '6 101 kill'],
    ['size(gt,0) for(2m) kill', '4 101 kill'],
  ])('after an edit to %s', async (calls, expected) => {
    const { feed, reload, records } = await rig(rule(calls.replace('1K', '0').replace('kill', 'log')));
    await during(feed, range(0, 3), 'process', () => [proc(101)]);
    await reload(rule(calls));
    expect(await during(feed, range(4, 6), 'process', () => [proc(101)])).toEqual([expected]);
    expect(new Set(records.map(({ alert }) => alert)).size).toBe(1);
  });

  test('and to the block that says what is watched', async () => {
    const rules = (port) =>
      `Service(db) { at(localhost:${port}) } Ruleset(r) collector(service) { Rule { name(db) down for(2m) log } }`;
    const { feed, reload } = await rig(rules(1));
    const down = () => [{ name: 'db', up: false }];
    await during(feed, [0, 1], 'service', down);
    await reload(rules(2));
    expect(await during(feed, range(2, 4), 'service', down)).toEqual(['4 db log']);
  });
});

describe('a step of the clock', () => {
  /** The wall clock gains an hour between the second and the third minute. */
  async function stepped(rules, collector, instancesAt, minutes = 6) {
    const setup = await rig(SITE + rules);
    const actions = [];
    for (let minute = 0; minute < minutes; minute++) {
      const more = { every: 60, facts: { boot: 'b', uptime: 1000 + minute * 60 } };
      const records = await setup.feed(
        minute * MINUTE + (minute >= 2 ? HOUR : 0),
        collector,
        instancesAt(minute),
        more,
      );
      actions.push(...made(records).map((action) => `${minute} ${action}`));
    }
    await setup.until(2 * HOUR);
    return { ...setup, actions };
  }

  test('is no time for a timer, a reminder or an all-clear', async () => {
    const instancesAt = (minute) => [{ name: '/', pct: minute < 4 ? 99 : 1 }];
    const rules = ruleset('filesystem', 'pct(gt,90) mail(ops) for(3m) log');
    const { actions, records } = await stepped(`config { repeat(30m) } ${rules}`, 'filesystem', instancesAt);
    expect(actions).toEqual(['0 / mail', '3 / log']);
    expect(records.find(({ action }) => action === 'resolved').text).toMatch(/lasted 4m\.$/);
  });

  test('does not end restartgrace', async () => {
    const rules = `config { restartgrace(4m) } ${ruleset('daemon', 'name(x) number(lt,1) restart(x)')}`;
    const { actions } = await stepped(rules, 'daemon', () => [{ name: 'x', number: 0 }]);
    expect(actions).toEqual(['0 x restart', '4 x restart']);
  });

  test('still moves during', async () => {
    const rules = ruleset('system', 'during(11:00-12:00) for(1m) log');
    const { feed } = await rig(ruleset('system', 'loadavg(ge,0) for(1h) log continue') + rules.replace('(r)', '(s)'));
    const at = (minute, step) =>
      feed(minute * MINUTE + step, 'system', [{ name: 'h' }], {
        every: 60,
        facts: { boot: 'b', uptime: 1000 + minute * 60, loadavg: 1, utcoffset: 0 },
      });
    expect([await at(0, 0), await at(1, HOUR), await at(2, HOUR)].map((records) => records.length)).toEqual([0, 0, 1]);
  });
});

describe('all-clears', () => {
  test('a fault that an exemption hides is no longer watched, and is told again when the exemption ends', async () => {
    const { feed, letters, until } = await rig(SITE + ruleset('unit', 'loadavg(gt,5)', 'failed page(ops)'));
    const failed = () => [{ name: 'x', failed: true }];
    await during(feed, range(0, 5), 'unit', failed, (minute) => ({ facts: { loadavg: minute % 5 ? 9 : 0 } }));
    await until(HOUR);
    expect(subjects(letters)).toEqual([
      expect.stringContaining('has failed'),
      'No longer watched: unit x on icarus',
      expect.stringContaining('has failed'),
    ]);
  });

  test('one that ends under an exemption is resolved, and only then do the actions after recovered run', async () => {
    const { feed } = await rig(SITE + ruleset('unit', 'loadavg(gt,5)', 'failed log recovered run(/bin/resume)'));
    const instancesAt = (minute) => [{ name: 'x', failed: minute < 5 }];
    const actions = await during(feed, range(0, 7), 'unit', instancesAt, (minute) => ({
      facts: { loadavg: minute * 9 },
    }));
    expect(actions).toEqual(['0 x log', '6 x run']);
  });

  test.each([
    ['disks', 'filesystem', (isFaulty) => ({ name: '/var', type: 'ext4', readonly: isFaulty })],
    ['network', 'network', (isFaulty) => ({ name: 'eth0', type: 'physical', enabled: true, up: !isFaulty })],
  ])('the stock rules for %s keep an alert open while its state lasts', async (stock, collector, instanceOf) => {
    const { feed, records } = await rig(`${SITE} Include(stock:${stock})`);
    await during(feed, range(0, 12), collector, (minute) => [instanceOf(minute >= 1 && minute < 10)]);
    expect(records.filter(({ action }) => action === 'resolved')).toMatchObject([
      { at: '2026-01-05T10:11:00Z', text: expect.stringMatching(/^Resolved.*lasted 9m\.$/) },
    ]);
  });

  test.each([
    ['system', 'value(oomkills,gt,0)', (minute) => ({ name: 'h', oomkills: Number(minute === 1) })],
    ['daemon', 'changed(pid)', (minute) => ({ name: 'x', pid: minute < 1 ? 101 : 102 })],
    ['file', 'name(/l) match(E)', (minute) => ({ name: '/l', exists: true, lines: minute === 1 ? 'E' : '' })],
  ])(
    'an event of a %s closes with no mail, but is resolved where incidents are kept',
    async (collector, tests, instanceAt) => {
      const duty = 'Contact(duty) { page(pagerduty(env:KEY)) }\n';
      const { feed, letters, until } = await rig(SITE + duty + ruleset(collector, `${tests} mail(ops) page(duty)`));
      await during(feed, range(0, 5), collector, (minute) => [instanceAt(minute)]);
      await until(HOUR);
      const sent = letters.map(({ channel, notices }) => `${channel} ${notices[0].kind}`);
      expect(sent.sort()).toEqual(['mail firing', 'pagerduty firing', 'pagerduty resolved']);
    },
  );

  test('an all-clear counts from the start of the fault', async () => {
    const { feed, records } = await rig(SITE + ruleset('service', 'name(db:1) down for(15s) page(ops)'));
    for (const second of [0, 8, 15, 23, 90])
      await feed(second * SECOND, 'service', [{ name: 'db:1', up: second >= 23 }]);
    expect(records.find(({ action }) => action === 'resolved').text).toContain(
      'began at 2026-01-05T10:00:00Z and lasted 23s',
    );
  });
});

test('a cut snapshot loses no change, and a whole one forgets a file that has gone', async () => {
  for (const [facts, expected] of [
    [{ cut: 'slow' }, ['2 /etc/a log']],
    [{}, []],
  ]) {
    const { feed } = await rig(ruleset('file', 'name(/etc/*) changed log'));
    const instancesAt = (minute) => (minute === 1 ? [] : [{ name: '/etc/a', exists: true, digest: `v${minute}` }]);
    const moreAt = (minute) => (minute === 1 ? { facts } : {});
    expect(await during(feed, [0, 1, 2], 'file', instancesAt, moreAt)).toEqual(expected);
  }
});

describe('recovered', () => {
  const rules = `config { restartgrace(5m) } Ruleset(r) collector(service) {
    Rule(db) { name(db:1) down log }
    Rule { name(www:1) down unless(db) run(/bin/drain) recovered [ run(/bin/resume) ] page(ops) }
  }`;
  const services = (isDbDown) => (minute) => [
    { name: 'db:1', up: !(isDbDown && minute < 2) },
    { name: 'www:1', up: minute >= 2 },
  ];

  test("is held if all the rule's actions were", async () => {
    const { feed, records } = await rig(SITE + rules);
    expect(await during(feed, range(0, 4), 'service', services(true))).toEqual(['0 db:1 log']);
    expect(records.find(({ call }) => call === 'run(/bin/resume)')).toMatchObject({ held: 'inhibited' });
  });

  test('runs if one of them was made', async () => {
    const { feed } = await rig(SITE + rules);
    expect(await during(feed, range(0, 4), 'service', services(false))).toEqual([
      '0 www:1 run',
      '3 www:1 run',
      '3 www:1 page',
    ]);
  });
});

describe('silences', () => {
  const silence = (store, selector) =>
    addSilence(store, { ...selector, until: START + HOUR, reason: 'upgrade', by: 'ann' }, START);

  test.each([
    'restart(nginx)',
    'restart(nginx.service)',
    'restart(/usr/sbin/nginx)',
    'signal(HUP, nginx)',
    '[ kill(worker) ] restart(nginx)',
  ])('a silence of an instance holds %s', async (repair) => {
    const { feed, silences } = await rig(ruleset('service', `name(site:80) down log ${repair}`));
    await silence(silences, { instance: 'nginx' });
    expect((await feed(0, 'service', [{ name: 'site:80', up: false }])).map(({ held }) => held)).toEqual([
      null,
      'silenced',
    ]);
  });

  test.each([
    ['moved', (text) => `# A comment.\n${text}`, 'r:4'],
    ['moved and edited', (text) => `# A comment.\n${text.replace('name(sim)', 'name(sim) user(ann)')}`, 'r:4'],
  ])('a silence of a line stays with its rule when that is %s', async (_, change, line) => {
    const rules = ruleset('process', 'name(other) kill', 'name(sim) kill');
    const { feed, reload, silences } = await rig(rules);
    await silence(silences, { rule: 'r:3' });
    await reload(change(rules));
    const records = await feed(0, 'process', [proc(101), proc(102, { name: 'other' })]);
    expect(made(records)).toEqual(['102 kill']);
    expect([...(await silences.list()).values()]).toMatchObject([{ rule: line }]);
  });
});

describe('largest takes nobody in place of one', () => {
  const small = proc(102, { size: G });

  test.each([
    ['whose owner is unknown', ruleset('process', 'user(!root) largest(size) kill'), { user: null }],
    ['that an exemption may cover', ruleset('process', 'cmd(backup)', 'largest(size) kill'), { cmd: null }],
    ['that Protect may cover', `Protect { cmd(backup) } ${ruleset('process', 'largest(size) kill')}`, { cmd: null }],
  ])('%s', async (_, rules, unknown) => {
    const { feed } = await rig(rules);
    const snapshot = (fields) => [proc(101, { size: 9 * G, cmd: 'x', ...fields }), { ...small, cmd: 'x' }];
    expect(made(await feed(0, 'process', snapshot(unknown)))).toEqual([]);
    expect(made(await feed(MINUTE, 'process', snapshot({})))).toEqual(['101 kill']);
  });

  test('that was the largest, and whose size has become unknown', async () => {
    const { feed } = await rig(ruleset('process', 'largest(size) nice'));
    const instancesAt = (minute) => [proc(101, { size: minute === 0 ? 9 * G : null }), small];
    expect(await during(feed, range(0, 2), 'process', instancesAt)).toEqual(['0 101 nice']);
  });
});

test('a stall of the notifier does not use up the wait for a cause', async () => {
  const rules = `Ruleset(db) collector(daemon) { Rule(db) { name(db) number(lt,1) log } }
    Ruleset(web) collector(service) { Rule { name(www:1) down unless(db) restart(www) } }`;
  const { feed, clock, records } = await rig(rules);
  await feed(0, 'service', [{ name: 'www:1', up: false }]);
  await clock.stall(100 * SECOND);
  await feed(101 * SECOND, 'daemon', [{ name: 'db', number: 0 }]);
  expect(records.find(({ action }) => action === 'restart')).toMatchObject({ held: 'inhibited' });
});
