import { readdirSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { proc, ruleset } from '../support/rig.ts';
import { fate, ROOT, sandbox } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const line = (minute, instances, more) =>
  `${JSON.stringify({ at: `2026-01-05T10:0${minute}:00Z`, host: 'www1', collector: 'process', instances, ...more })}\n`;

describe('check', () => {
  test('shows every error at once, each with its place, a caret and a next step', async () => {
    const box = sandbox();
    box.rules('Ruleset(a) collector(process) {\n  Rule { cup(gt,20) }\n  Rule { size(gt,6h) log }\n}\n');
    expect(await box.sysranger('check', 'site.rules')).toMatchObject({
      status: 1,
      stdout: '',
      stderr: [
        'site.rules:2:10: error: there is no function "cup"',
        '  Rule { cup(gt,20) }',
        '         ^^^',
        '  Did you mean cpu?',
        'site.rules:3:18: error: size takes a size, and "6h" is a duration',
        '  Rule { size(gt,6h) log }',
        '                 ^^',
        '  Write a size such as 20M, or use time(gt,6h).',
        'site.rules: 2 errors, 0 warnings\n',
      ].join('\n'),
    });
  });

  test('says when it has to guess at an encoding', async () => {
    const box = sandbox();
    box.rules(Buffer.from(`# café\n${ruleset('system', 'log')}`, 'latin1'));
    expect(await box.sysranger('check', 'site.rules')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('read as Windows-1252'),
    });
  });

  test('a warning fails only --strict, and --json gives it as data', async () => {
    const box = sandbox();
    box.rules(ruleset('process', 'cpu(gt,90) kill'));
    expect(await box.sysranger('check', 'site.rules')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('selects no user or name'),
    });
    const strict = await box.sysranger('check', 'site.rules', '--strict', '--json');
    expect([strict.status, strict.actions]).toMatchObject([
      1,
      [{ file: 'site.rules', line: 2, column: 19, severity: 'warning' }],
    ]);
  });

  test.each(readdirSync(`${ROOT}/examples`).filter((name) => name.endsWith('.rules')))(
    'the example %s passes --strict',
    async (name) => {
      expect(await sandbox().sysranger('check', `${ROOT}/examples/${name}`, '--strict')).toMatchObject({
        status: 0,
        stderr: '',
      });
    },
  );
});

describe('mistakes', () => {
  test.each([
    [1, 'check none.rules', 'cannot read the rules file none.rules: no such file or directory'],
    [1, 'once .', 'it is a directory'],
    [1, 'check /bin/sh', 'it is not a text file'],
    [1, 'check /dev/zero', 'larger than the limit'],
    [1, 'run bad.rules', 'bad.rules has 1 error'],
    [1, 'once site.rules --state-dir site.rules/x', 'cannot use the state directory'],
    [1, 'collect process --procfs none', 'cannot read --procfs none'],
    [1, 'replay none.jsonl --rules site.rules', 'cannot read the recording none.jsonl: no such file'],
    [1, 'replay empty.jsonl --rules site.rules', 'is empty'],
    [1, 'replay cut.jsonl --rules site.rules', 'cut.jsonl:3: this is not JSON'],
    [1, 'replay typed.jsonl --rules site.rules', 'typed.jsonl:1: instances[0].cpu is "high", but must be a number'],
    [1, 'history --state-dir none', 'there is no state directory'],
    [2, 'collect proces', 'Did you mean process?'],
    [2, 'collect file', 'needs --rules'],
    [2, 'replay cut.jsonl', "required option '--rules"],
    [2, 'once site.rules --every soon', 'Write a duration'],
    [2, 'once site.rules --workers 0', 'Write a whole number'],
    [2, 'chek site.rules', 'Did you mean check?'],
    [2, 'history --action kil', 'Did you mean kill?'],
    [2, 'silence add --reason x', 'say what to silence'],
  ])('exit %i from "%s"', async (status, command, message) => {
    const box = sandbox();
    box.rules(ruleset('process', 'cpu(gt,50) log'));
    box.write('bad.rules', 'Rules');
    box.write('empty.jsonl', '\n');
    box.write('cut.jsonl', `${line(0, [])}\n${line(1, []).slice(0, 30)}\n${line(2, [])}`);
    box.write('typed.jsonl', line(0, [proc(7, { cpu: 'high' })]));
    const result = await box.sysranger(...command.split(' '));
    expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(message) });
    expect(result.stderr).not.toMatch(/^\s+at /m);
  });
});

describe('replay', () => {
  const rules = `Ruleset(hogs) collector(process) {
    Rule { user(root) }
    Rule(overtime) { time(gt,6h) kill mail(OVER, $user) }
  }
  Message OVER <<EOF Your process $pid used $time. EOF`;
  const recording =
    line(0, [proc(4242, { time: 21_900 }), proc(5, { user: 'root', time: 1e6 })]) +
    line(1, [proc(4242, { time: 21_960 })]);

  test('prints each action as JSON, and touches nothing', async () => {
    const box = sandbox();
    const { actions, stderr } = await box.sysranger(
      'replay',
      box.write('r.jsonl', recording),
      '--rules',
      box.rules(rules),
      '--json',
    );
    const common = { at: '2026-01-05T10:00:00Z', host: 'www1', ruleset: 'hogs', line: 3, instance: '4242', held: null };
    expect(actions.slice(0, 2)).toMatchObject([
      { ...common, action: 'kill' },
      { ...common, action: 'mail', to: ['ann'], text: 'Your process 4242 used 6h5m.' },
    ]);
    expect(actions.map(fate)).toEqual(['kill', 'mail', 'kill held repeat', 'mail held repeat']);
    expect([stderr, readdirSync(box.dir).sort()]).toEqual([
      expect.stringMatching(/^Replayed 2 snapshots/),
      ['r.jsonl', 'site.rules'],
    ]);
  });

  test('prints plain lines, also from files saved on Windows', async () => {
    const box = sandbox();
    const windows = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    const { stdout, stderr } = await box.sysranger(
      'replay',
      box.write('r.jsonl', windows(recording)),
      '--rules',
      box.rules(windows(rules)),
    );
    expect(stdout.split('\n')).toEqual([
      '2026-01-05T10:00:00Z www1 overtime: process 4242 (sim): would kill: time(gt,6h) at 6h5m',
      '2026-01-05T10:00:00Z www1 overtime: process 4242 (sim): would mail ann: Your process 4242 used 6h5m.',
      '',
      'Replayed 2 snapshots of 1 host, over 1m from 2026-01-05T10:00:00Z.',
      'RULE      INSTANCES  REPAIRS      HELD  MAILS      HELD  LOGS',
      'hogs:2            1        0         0      0         0     0',
      'overtime          1        1  1 repeat      1  1 repeat     0',
      'After digests and the rate limit, 1 message would have been sent.',
      '',
    ]);
    expect(stderr).toBe('');
  });

  test('reads what collect prints', async () => {
    const box = sandbox();
    const child = await box.sleeper();
    box.write('r.jsonl', (await box.sysranger('collect', 'process', '--json')).stdout);
    const { actions, stderr } = await box.sysranger(
      'replay',
      'r.jsonl',
      '--rules',
      box.rules(ruleset('process', `name(${child.name}) kill`)),
      '--json',
    );
    expect([actions, stderr, child.running]).toMatchObject([
      [{ instance: String(child.pid), held: null }],
      expect.not.stringContaining('warning'),
      true,
    ]);
  });

  test('a large snapshot gives the same actions with one worker and with three', async () => {
    const box = sandbox();
    const many = (grown) =>
      Array.from({ length: 20_000 }, (_, i) =>
        proc(100 + i, { cmd: 'x'.repeat(60), size: grown && i % 100 === 0 ? 2 ** 30 : 1 }),
      );
    box.write('r.jsonl', line(0, many(false)) + line(1, many(true)));
    box.rules(ruleset('process', 'size(+10M) log'));
    const [one, three] = await Promise.all(
      ['1', '3'].map((n) => box.sysranger('replay', 'r.jsonl', '--rules', 'site.rules', '--json', '--workers', n)),
    );
    expect(one.actions).toHaveLength(200);
    expect(three.stdout).toBe(one.stdout);
  });
});

describe('run', () => {
  test('SIGHUP reloads without telling again, bad rules leave the old ones running, and SIGTERM stops', async () => {
    const box = sandbox();
    box.rules(ruleset('system', 'log'));
    const monitor = await box.run();
    await expect.poll(() => monitor.actions.length).toBeGreaterThan(0);

    box.rules(ruleset('system', 'lgo'));
    monitor.kill('SIGHUP');
    await monitor.said('the old rules go on');
    expect(monitor.stderr).toContain('Did you mean log?');
    const before = monitor.actions.length;
    await expect.poll(() => monitor.actions.length).toBeGreaterThan(before + 1);

    box.rules(
      `# moved down\n\n${ruleset('system', 'LOG( )')} Ruleset(added) collector(filesystem) { Rule { name(/) log } }`,
    );
    monitor.kill('SIGHUP');
    await expect
      .poll(() => monitor.actions.map(({ ruleset, line }) => `${ruleset}:${line}`))
      .toEqual(expect.arrayContaining(['r:4', 'added:6']));

    monitor.kill('SIGTERM');
    expect((await monitor.ended).status).toBe(0);
    expect(monitor.actions.filter(({ held }) => held === null).map(({ ruleset }) => ruleset)).toEqual(['r', 'added']);
    expect(box.read('state/ranger.log').split('\n')).toHaveLength(3);
  });

  test('SIGTERM sends the digest that was waiting', async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    box.rules(`config { smtp(${smtp.url}) groupwait(1h) } ${ruleset('system', 'mail(ops@example.org)')}`);
    const monitor = await box.run();
    await expect.poll(() => monitor.actions.length).toBeGreaterThan(1);
    expect(smtp.mails).toEqual([]);
    monitor.kill('SIGTERM');
    await monitor.ended;
    // On a machine too slow to send it while stopping, it goes at the next start.
    await box.once();
    expect(new Set(smtp.mails.map(({ messageId }) => messageId)).size).toBe(1);
  });

  test('the state directory is private, and has one writer', async () => {
    const box = sandbox();
    box.rules(ruleset('system', 'size(+1T) or log'));
    const monitor = await box.run();
    await expect.poll(() => monitor.actions.length).toBeGreaterThan(1);
    expect(await box.once()).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('another sysranger is using'),
    });
    expect((await box.once('--dry-run')).actions.map(fate)).toEqual(['log held repeat']);
    monitor.kill('SIGKILL');
    await monitor.ended;
    expect((await box.once()).status).toBe(0);
    const paths = ['', ...readdirSync(box.state, { recursive: true })];
    expect(paths.filter((name) => statSync(`${box.state}/${name}`).mode & 0o077)).toEqual([]);
  });
});
