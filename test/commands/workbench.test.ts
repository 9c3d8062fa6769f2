import { describe, expect, test } from 'vitest';
import { proc, ruleset, START } from '../support/rig.ts';
import { fate, sandbox } from '../support/sandbox.ts';

const line = (minute, instances, more) =>
  `${JSON.stringify({ at: START / 1000 + minute * 60, host: 'www1', collector: 'process', instances, ...more })}\n`;

const HOGS = `Ruleset(hogs) collector(process) {
  Rule { user(root) }
  Rule(overtime) { time(gt,6h) kill mail($user) }
  Rule(busy) { loadavg(gt,3) cpu(gt,20) nice }
}`;
const hours = (count) => ({ time: count * 3600 });
const DAY = [
  line(0, [proc(42, hours(5)), proc(7, { user: 'root' })]),
  line(1, [proc(42, hours(7))]),
  line(2, [proc(42, hours(8))]),
  line(3, []),
].join('');

function withDay(rules = HOGS) {
  const box = sandbox();
  box.rules(rules);
  box.write('day.jsonl', DAY);
  return box;
}

test('the summary counts for each rule, and names the rules that never fired and what the recording lacks', async () => {
  const box = withDay(`${HOGS} Ruleset(disks) collector(filesystem) { Rule(full) { pct(90) log } }`);
  const summary = (...flags) => box.sysranger('replay', 'day.jsonl', '--rules', 'site.rules', '--summary', ...flags);
  expect((await summary('--json')).actions).toMatchObject([
    { line: 2, instances: 1, lacks: [] },
    {
      label: 'overtime',
      instances: 1,
      repairs: { done: 1, held: { repeat: 1 } },
      mails: { done: 1, held: { repeat: 1 } },
    },
    { label: 'busy', instances: 0, lacks: ['loadavg'] },
    { label: 'full', instances: 0, lacks: ['filesystem snapshots'] },
  ]);
  expect((await summary()).stdout).toContain('Never fired: busy, full\nThe recording lacks what busy needs: loadavg\n');
});

describe('replay --against', () => {
  const against = (box, ...flags) =>
    box.sysranger('replay', 'day.jsonl', '--rules', 'new.rules', '--against', 'site.rules', ...flags);

  test('finds no difference in rules that are only written differently', async () => {
    const box = withDay();
    box.write(
      'new.rules',
      `\n\n${HOGS.replace('hogs', 'other').replace('(overtime)', '').replace('gt,6h', '360m').replace('kill', 'KILL()')}`,
    );
    expect(await against(box)).toMatchObject({
      status: 0,
      stdout: '',
      stderr: expect.stringContaining('no difference'),
    });
  });

  test('shows what would be done differently, and exits 1', async () => {
    const box = withDay();
    box.write('new.rules', HOGS.replace('6h', '7h'));
    const { status, actions } = await against(box, '--json');
    expect([status, actions.map(({ change, at, action }) => `${change} ${at.slice(14, 16)} ${action}`)]).toEqual([
      1,
      ['removed 01 kill', 'removed 01 mail', 'added 02 kill', 'added 02 mail'],
    ]);
    box.write('new.rules', HOGS.replace('$user', 'ops'));
    expect((await against(box)).stdout).toMatch(/^- .* would mail ann: .*\n\+ .* would mail ops: .*\n$/);
  });
});

describe('explain', () => {
  const explain = (box, ...args) => box.sysranger('explain', 'site.rules', ...args, '--state-dir', box.state);

  test('finds the moment at which a job was killed, and shows each call', async () => {
    expect((await explain(withDay(), '42', '--recording', 'day.jsonl')).stdout.split('\n')).toEqual([
      'process 42 (sim) on www1, at 2026-01-05T10:01:00Z',
      '  hogs:2: failed',
      '    user(root)     failed       user is ann  <- stopped here',
      '  hogs:3 (overtime): succeeded, and ended the ruleset',
      '    time(gt,6h)    passed       time is 7h',
      '    kill           reached',
      '    mail($user)    reached',
      '  hogs:4 (busy): not tried, since an earlier rule ended the ruleset',
      '    loadavg(gt,3)  not reached  loadavg is unknown',
      '    cpu(gt,20)     not reached  cpu is 0',
      '    nice           not reached',
      '  So:',
      '    overtime: process 42 (sim): would kill: time(gt,6h) at 7h',
      '    overtime: process 42 (sim): would mail ann: time(gt,6h) at 7h',
      '',
    ]);
  });

  test('says why nothing fired at another moment, and agrees with the replay at each', async () => {
    const box = withDay();
    const { actions } = await box.sysranger('replay', 'day.jsonl', '--rules', 'site.rules', '--json');
    for (const at of ['00', '01', '02'].map((minute) => `2026-01-05T10:${minute}:00Z`)) {
      const [explained] = (await explain(box, '--pid', '42', '--recording', 'day.jsonl', '--at', at, '--json')).actions;
      expect([explained.at, explained.actions.map(fate)]).toEqual([
        at,
        actions.filter((action) => action.at === at).map(fate),
      ]);
      if (at.includes('10:00')) expect(explained.rules[2].calls[0]).toMatchObject({ result: 'unknown', stopped: true });
    }
    expect(await explain(box, '43', '--recording', 'day.jsonl')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('has 43'),
    });
  });

  test('looks at a live process without touching it, and at the history once it has been killed', async () => {
    const box = sandbox();
    const child = await box.sleeper();
    box.rules(`${ruleset('process', `name(${child.name}) size(gt,1T) log`)}
      Ruleset(d) collector(daemon) { Rule(cull) { name(${child.name}) kill } }`);
    const { actions: live } = await explain(box, String(child.pid), '--json');
    expect(live.map(({ collector, actions }) => [collector, actions.map(fate)])).toEqual([
      ['process', []],
      ['daemon', ['kill']],
    ]);
    expect((await explain(box, '--name', child.name)).stdout).toMatch(
      /size\(gt,1T\) +failed +size is \S+ +<- stopped here/,
    );
    expect(child.running).toBe(true);

    await box.once();
    await child.ended;
    expect((await explain(box, String(child.pid))).stdout).toMatch(
      new RegExp(`^The history has:\n.* cull: .*kill done: ${child.pid} `),
    );
  });
});

describe('test', () => {
  const TESTS = `${HOGS}
Test(passes) { 0 process user=ann time=7h; expect kill; expect mail to ann once; expect nothing else }
Test(too <early> # SKIP) {
  every 1h
  0..5h process pid=42 name=sim user=ann time=0..5h cpu=99 loadavg=4
  expect kill at 5h
  forbid nice
}`;

  test('a failure shows the difference and the explanation', async () => {
    const box = sandbox();
    box.rules(TESTS);
    const { status, stdout } = await box.sysranger('test', 'site.rules');
    expect(status).toBe(1);
    for (const part of [
      /^ok +site.rules: passes$/m,
      /site.rules:10: expect kill at 5h: but it never happened\n +- expect kill at 5h\n +at 0s test busy: process 42 \(sim\): would nice/,
      /on test, at 5h\n(.*\n)*? +time\(gt,6h\) +failed +time is 5h +<- stopped here/,
      /site.rules:11: forbid nice: but it happened once\n +\+ at 0s test busy/,
      /^2 tests, 1 failed$/m,
    ])
      expect(stdout).toMatch(part);
  });

  test('TAP and JUnit keep a name as text, and count a broken file as a failure', async () => {
    const box = sandbox();
    box.rules(TESTS);
    box.write('bad.rules', 'Rules');
    const report = (format) => box.sysranger('test', 'site.rules', 'bad.rules', '--format', format);
    const [tap, junit] = [await report('tap'), await report('junit')];
    expect(tap.stdout.split('\n').filter((text) => /^\S/.test(text))).toEqual([
      'TAP version 13',
      '1..3',
      'ok 1 - site.rules: passes',
      'not ok 2 - site.rules: too <early> \\# SKIP',
      'not ok 3 - bad.rules: the file can be used',
    ]);
    expect(junit.stdout).toContain('<testsuites tests="3" failures="2">');
    expect(junit.stdout).toContain('name="too &#60;early&#62; # SKIP"');
    expect([tap.status, junit.status]).toEqual([1, 1]);
  });

  test.each([
    ['expect kill 2 times', 'it happened once'],
    ['expect mail to bo', 'never happened'],
    ['expect mail on 7', 'No snapshot of the test has such an instance'],
    ['expect mail host other', 'never happened'],
    ['expect mail by busy', 'never happened'],
    ['expect mail saying "other words"', 'never happened'],
    ['expect kill held protected', 'never happened'],
    ['expect kill; expect nothing else', 'would mail ann'],
    ['forbid kil', 'Did you mean kill?'],
    ['forbid kill by overtme', 'Did you mean overtime?'],
    ['0 process cup=1; expect kill', 'Did you mean cpu?'],
    ['0 process cpu=3,5; expect kill', 'Write a fraction with a point'],
    ['0 process size=6h; expect kill', 'is a duration'],
    ['0..1w process cpu=1; every 1s; 0..1w process cpu=1; expect kill', 'would be 604801 snapshots'],
    ['', 'checks nothing'],
  ])('"%s" fails', async (lines, why) => {
    const box = sandbox();
    box.rules(`${HOGS} Test(t) { 0 process user=ann time=7h; ${lines} }`);
    const { status, stdout, stderr } = await box.sysranger('test', 'site.rules');
    expect([status, stdout + stderr]).toEqual([1, expect.stringContaining(why)]);
  });

  test('a file with no test does not pass', async () => {
    expect(await withDay().sysranger('test', 'site.rules')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no Test block'),
    });
  });
});

describe('import-patrol', () => {
  async function imported(text, ...flags) {
    const box = sandbox();
    const { status, stdout, stderr } = await box.sysranger('import-patrol', box.write('patrol.conf', text), ...flags);
    const holds = async (tests) => {
      const tested = await box.sysranger('test', box.rules(`${stdout}\n${tests}`));
      expect(tested.status, tested.stdout + tested.stderr).toBe(0);
    };
    return { status, stdout, stderr, holds };
  }

  test('keeps the comments, the tiers, the shields and the bans', async () => {
    const { status, stdout, holds } = await imported(
      `# Our site

      # Simulations may run hot
      PC <usage=batch> sim.* 40 nice(8),mail($user,SLOWED)  # first tier
                             90 kill,log
      PC .* irc 0 kill
      PC afs[0-9]* 50 log,mail(unix-admin)
      PM .* big 100 log
      F  .* /scratch 99,90+1 mcons(warn,6h)
      F  .* /scratch 50 log
      D  .* pud restart(pud)
      SP .* smtp page(admin)
      HL www.* 8 log
      CC .* "/usr/local/bin/check disks" 0 mail(ops)
      # the end`.replaceAll('\n', '\r\n'),
      '--size-unit',
      'M',
    );
    expect(status).toBe(0);
    for (const text of ['# Our site', '# Simulations may run hot', '# first tier', '# the end', 'mail(SLOWED, $user)'])
      expect(stdout).toContain(text);
    await holds(`Test(processes) {
        host afs1; options usage=batch
        0 process pid=101 user=ann name=sim1 cpu=95
        0 process pid=102 user=ann name=sim2 cpu=60
        0 process pid=103 user=ann name=irc cpu=0
        0 process pid=104 user=ann name=big cpu=60 size=101M
        expect kill on 101; expect log on 101; expect nice on 102; expect mail to ann on 102; expect kill on 103
        expect log on 104 2 times; expect mail to unix-admin on 104; expect nothing else }
      Test(others) {
        host www1; command "/usr/local/bin/check disks" fails
        0 filesystem name=/scratch pct=99.5; 0 daemon name=sshd number=1; 0 service name=smtp up=false; 0 system loadavg=9
        expect mcons; expect log 2 times; expect restart on pud; expect page; expect mail to ops; expect nothing else }`);
  });

  test('a line shields its processes from later lines, even under its limit or untranslated', async () => {
    const { holds } = await imported('PC .* sim 90 log\nPC .* db 50 frobnicate\nPC .* .* 10 kill\n');
    await holds(`Test(t) { 0 process pid=101 user=a name=sim cpu=50; 0 process pid=102 user=a name=db cpu=60
      0 process pid=103 user=a name=other cpu=50; expect kill on 103; expect nothing else }`);
  });

  test('what it cannot translate is reported by number, and kept as a comment', async () => {
    const lines = [
      'XX .* 1 log',
      '   20 log',
      'PM .* big 100 kill',
      'D .* nfsd 8 log',
      'F .* /x 90 log,explode',
      'PC .* a(b 5 log',
      'PC .* 10 kill',
      'HL .* 5 kill',
      'HU .* 50 log',
    ];
    const { status, stdout, stderr, holds } = await imported(lines.join('\n'));
    expect([
      status,
      Array.from(stderr.matchAll(/conf:(\d+): not translated/g), ([, number]) => Number(number)),
    ]).toEqual([1, [1, 2, 3, 4, 5, 6, 7, 8]]);
    for (const text of lines.slice(0, -1)) expect(stdout).toContain(`#   ${text.trim()}\n`);
    await holds(
      'Test(t) { 0 system numusers=51; 0 process user=a name=big cpu=99 size=1T; expect log once; expect nothing else }',
    );
  });
});
