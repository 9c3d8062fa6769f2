import { sleep } from '@sysranger/runtime';
import { describe, expect, test } from 'vitest';
import { HOUR, MINUTE, proc, programOf, rig, ruleset, SECOND, START } from '../../../test/support/rig.ts';
import { fate, sandbox } from '../../../test/support/sandbox.ts';
import { appendLines, generationsOf } from '../src/history/rotating-file.ts';
import { readHistory, writeHistory } from '../src/index.ts';
import { refusalOf } from '../src/repair/guards.ts';

const down = [{ name: 'pud', number: 0 }];

describe('guards', () => {
  test.each([
    ['init', { pid: 1 }, 'protected'],
    ['a kernel thread', { kernel: true }, 'protected'],
    ['a child of kthreadd, in a recording without the flag', { ppid: 2 }, 'protected'],
    ['pid 2 in a container', { pid: 2, kernel: false }, null],
    ...['sshd', 'systemd', 'systemd-journald', 'nats-server'].map((name) => [
      `root's ${name}`,
      { name, user: 'root', uid: 0 },
      'protected',
    ]),
    ["a user's sshd", { name: 'sshd' }, null],
    ["another program of root's", { user: 'root', uid: 0 }, null],
    ['an unknown owner', { user: null, uid: null }, 'unknown'],
  ])('%s', async (_, fields, held) => {
    const { feed } = await rig(ruleset('process', 'kill'));
    expect(await feed(0, 'process', [proc(101, fields)])).toMatchObject([{ action: 'kill', held }]);
  });

  test('a setuid program that a user calls sshd gains no cover', async () => {
    const refusal = (realUid) =>
      refusalOf({ pid: 9, name: 'sshd', uid: 0, realUid, kernel: false }, {}, () => false, {
        isMonitorOrAncestor: async () => false,
      });
    expect([await refusal(1000), (await refusal(0)).result]).toEqual([undefined, 'protected']);
  });

  test('in Protect, unknown protects', async () => {
    const { feed } = await rig(
      `Protect { user(postgres) or name(slurm.*) } Protect { group(wheel) host(db.*) } ${ruleset('process', 'kill')}`,
    );
    const actions = await feed(0, 'process', [
      proc(101, { user: 'postgres' }),
      proc(102, { name: 'slurmd' }),
      proc(103, { user: null }),
      proc(104),
    ]);
    expect(Object.fromEntries(actions.map(({ instance, held }) => [instance, held]))).toEqual({
      101: 'protected',
      102: 'protected',
      103: 'protected',
      104: null,
    });
  });

  test("a user's kill spares the protected among their processes", async () => {
    const { feed } = await rig(`Protect { name(tmux) } ${ruleset('user', 'user(ann) kill')}`);
    await feed(0, 'process', [proc(101), proc(102, { name: 'tmux' }), proc(103, { user: 'bo' })]);
    expect(await feed(0, 'user', [{ name: 'ann', number: 2 }])).toMatchObject([
      { held: null, detail: '101 (sim) ended on TERM; of 1 other, 1 protected' },
    ]);
  });
});

describe('killlimit', () => {
  const rules = `config { killlimit(3, 10m) } ${ruleset('process', 'user(ann) kill')}`;
  const procs = (from, count) => Array.from({ length: count }, (_, i) => proc(from + i));
  const killed = (actions) => actions.filter(({ held }) => held === null).length;

  test('stops the rule on that host until a reload, and tells the administrator once', async () => {
    const { feed, reload, letters } = await rig(rules);
    expect(killed(await feed(0, 'process', procs(100, 50)))).toBe(3);
    expect(killed(await feed(HOUR, 'process', procs(200, 1)))).toBe(0);
    expect(killed(await feed(HOUR, 'process', procs(200, 1), { host: 'other' }))).toBe(1);
    await reload(rules);
    expect(killed(await feed(2 * HOUR, 'process', procs(300, 1)))).toBe(1);
    expect(letters).toMatchObject([{ to: 'root', notices: [{ text: expect.stringContaining('killlimit(3, 10m)') }] }]);
  });

  test('lets a rule go on for ever below its pace', async () => {
    const { feed } = await rig(rules);
    for (let i = 0; i < 5; i++) expect(killed(await feed(i * 10 * MINUTE, 'process', procs(100 + 10 * i, 3)))).toBe(3);
  });
});

describe('restart', () => {
  const rules = ruleset('daemon', 'number(lt,1) restart(pud) or page(admin)');

  test('a daemon that needs 60 s and is checked every 10 s gets one restart; after three, it pages', async () => {
    const { feed } = await rig(rules);
    const news = [];
    for (let second = 0; second <= 200; second += 10) {
      for (const action of await feed(second * SECOND, 'daemon', down))
        if (action.held !== 'repeat') news.push(`${second} ${fate(action)}`);
    }
    expect(news.slice(0, 5)).toEqual([
      '0 restart done',
      '60 restart done',
      '120 restart done',
      '180 restart held limit',
      '180 page',
    ]);
    expect((await feed(16 * MINUTE, 'daemon', down)).map(fate)).toEqual(['restart done']);
  });

  test.each([
    [5 * MINUTE, ['restart done']],
    [HOUR, ['restart held expired', 'page']],
  ])('one that its host works on for %d ms is awaited for up to 20 minutes', async (took, fates) => {
    const restart = () => sleep(clock, took).then(() => 'restarted');
    const { feed, until, records, clock } = await rig(rules, { machine: { restart } });
    await feed(0, 'daemon', down);
    await until(Math.min(took, 20 * MINUTE) - SECOND);
    expect(records).toEqual([]);
    await until(20 * MINUTE);
    expect(records.filter(({ call }) => call).map(fate)).toEqual(fates);
  });

  test('one with no answer expires after two minutes, and pages', async () => {
    const { feed, until, records, repairer } = await rig(rules);
    await repairer.stop();
    await feed(0, 'daemon', down);
    await until(119 * SECOND);
    expect(records).toEqual([]);
    await until(120 * SECOND);
    expect(records.filter(({ call }) => call).map(fate)).toEqual(['restart held expired', 'page']);
  });
});

describe('a command', () => {
  const rules = `config { restartgrace(0s) } ${ruleset('daemon', 'number(lt,0) restart(pud) log')}`;
  const [{ id: rule, lineage }] = programOf(rules).rulesets[0].rules;
  const command = {
    id: 'c',
    host: 'icarus',
    rule,
    lineage,
    mode: 'live',
    resets: [],
    place: 0,
    at: START,
    instance: 'pud',
    key: 'pud',
    name: 'pud',
    uid: null,
  };

  async function send(after, ...commands) {
    let restarts = 0;
    const { feed, until, bus, repairer } = await rig(rules, {
      machine: { restart: async () => `number ${++restarts}` },
    });
    const results = [];
    bus.subscribe('outcomes', ({ result }) => void results.push(result));
    await feed(0, 'daemon', down);
    await until(after);
    for (const one of commands) await bus.publish('commands', one).then(() => repairer.idle());
    return [results, restarts];
  }

  test('that comes twice is done once', async () =>
    expect(await send(0, command, command)).toEqual([['done', 'done'], 1]));
  test('that is old expires', async () => expect(await send(121 * SECOND, command)).toEqual([['expired'], 0]));
  test("does nothing that the repairer's own rules do not hold", async () => {
    expect(
      await send(
        0,
        { ...command, lineage: 'other' },
        { ...command, id: 'd', rule: 'r/x' },
        { ...command, id: 'e', place: 1 },
      ),
    ).toEqual([Array(3).fill('failed'), 0]);
  });
  test('that was refused is not carried out when it comes again', async () =>
    expect(await send(0, { ...command, lineage: 'other' }, command)).toEqual([['failed', 'failed'], 0]));
  test('from a rehearsal is ignored', async () =>
    expect(await send(0, { ...command, mode: 'dry' }, { ...command, mode: 'replay' })).toEqual([[], 0]));
  test('is sent again until it is answered, and an answer after its expiry reaches the administrator', async () => {
    const { feed, until, bus, letters } = await rig(ruleset('daemon', 'number(lt,1) restart(pud)'));
    const sent = [];
    bus.subscribe('commands', ({ id }) => void sent.push(id));
    await feed(0, 'daemon', down);
    await until(200 * SECOND);
    expect([sent.length, new Set(sent).size]).toEqual([11, 1]);
    for (const host of ['another', 'icarus', 'icarus'])
      await bus.publish('outcomes', { id: sent[0], host, result: 'done', detail: 'restarted' });
    await until(300 * SECOND);
    expect(letters.flatMap(({ notices }) => notices)).toMatchObject([
      { text: expect.stringMatching(/icarus: .* reported as expired, but .* done/) },
    ]);
  });
});

describe('the audit log', () => {
  test('is bounded', () => {
    const box = sandbox();
    for (let i = 0; i < 100; i++) appendLines(box.path('log'), [`${i}`.padStart(9, '0')], 50);
    appendLines(box.path('log'), ['last'], 50);
    const lines = generationsOf('log').map(box.read).join('').split('\n');
    expect([lines.length, lines[0], lines.at(-2)]).toEqual([17, '000000085', 'last']);
  });

  test('reads on past a line that a crash cut', async () => {
    const box = sandbox();
    box.write('history.jsonl', '{"version":1,"at":"2026');
    writeHistory(box.dir, [{ at: 'x', action: 'kill', held: null }], expect.fail);
    const [records, warnings] = [[], []];
    for await (const record of readHistory(box.dir, (text) => warnings.push(text))) records.push(record);
    expect([records, warnings]).toEqual([
      [{ at: 'x', action: 'kill', held: null }],
      [expect.stringContaining('damaged')],
    ]);
  });
});
