import { describe, expect, test } from 'vitest';
import { HOGS, withDay } from '../support/recorded-day.ts';
import { ruleset } from '../support/rig.ts';
import { fate, sandbox } from '../support/sandbox.ts';

describe('replay --against', () => {
  const against = (box, ...flags) =>
    box.sysranger('replay', 'day.jsonl', '--rules', 'new.rules', '--against', 'site.rules', ...flags);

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

  test('a file with no test does not pass', async () => {
    expect(await withDay().sysranger('test', 'site.rules')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no Test block'),
    });
  });
});
