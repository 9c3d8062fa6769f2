import { chmodSync, existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ask, urlOf } from '../support/console.ts';
import { fleet } from '../support/nats.ts';
import { ruleset } from '../support/rig.ts';
import { COMMAND, sandbox, start } from '../support/sandbox.ts';
import { closedPort, mailServer, webServer } from '../support/servers.ts';

describe('init', () => {
  test('writes rules that pass check --strict and their own test, and never over a file', async () => {
    const box = sandbox();
    await box.sleeper({ name: 'memcached' });
    expect(await box.sysranger('init', 'new/site.rules')).toMatchObject({ status: 0 });
    const text = box.read('new/site.rules');
    expect(text.includes('Daemon(memcached)')).toBe(process.geteuid() < 1000 && !existsSync('/run/systemd/system'));
    expect(await box.sysranger('check', '--strict', 'new/site.rules')).toMatchObject({ status: 0 });
    expect(await box.sysranger('test', 'new/site.rules')).toMatchObject({ status: 0 });
    expect(await box.sysranger('once', 'new/site.rules', '--dry-run', '--state-dir', 'state')).toMatchObject({
      status: 0,
    });
    box.rules('mine');
    expect([(await box.sysranger('init', 'site.rules')).status, box.read('site.rules')]).toEqual([1, 'mine']);
  });
});

describe('doctor', () => {
  const examine = async (box, ...flags) => {
    const { status, actions, stdout } = await box.sysranger('doctor', '--json', '--state-dir', 'state', ...flags);
    return {
      status,
      stdout,
      ...Object.fromEntries(actions.map(({ check, result, text }) => [check, `${result}: ${text}`])),
    };
  };
  const like = (pattern) => expect.stringMatching(pattern);

  test('tries the mail route without sending, and sends on request', async () => {
    const [box, smtp, pager] = [sandbox(), await mailServer(), await webServer()];
    box.rules(
      `config { smtp(${smtp.url}) } Contact(admin) { mail(ops@example.org) page(alertmanager(${pager.url})) } ${ruleset('system', 'log')}`,
    );
    expect(await examine(box, 'site.rules')).toMatchObject({
      status: 0,
      rules: like(/^ok/),
      mail: like(/^ok/),
      processes: like(/^ok/),
      state: like(/will be made/),
    });
    expect([smtp.mails, existsSync(box.state)]).toEqual([[], false]);
    expect(await examine(box, 'site.rules', '--test-mail', '--test-page')).toMatchObject({
      status: 0,
      'test mail': like(/^ok/),
      'test page': like(/^ok/),
    });
    expect([smtp.mails, pager.requests.length]).toMatchObject([
      [{ rcpt: ['ops@example.org'], subject: like(/A test/) }],
      2,
    ]);
  });

  test('names each thing that is wrong, and no secret', async () => {
    const box = sandbox();
    const port = await closedPort();
    box.env = { SMTP: `smtp://ann:hunter2@127.0.0.1:${port}` };
    box.rules(`config { smtp(env:SMTP) } Contact(ops) { page(slack(env:UNSET)) } ${ruleset('system', 'page(ops)')}`);
    box.write('state/other', '');
    chmodSync(box.state, 0o777);
    expect(await examine(box, 'site.rules', '--nats', `127.0.0.1:${port}`, '--test-mail')).toMatchObject({
      status: 1,
      stdout: expect.not.stringContaining('hunter2'),
      state: like(/^failed.*other users can write/),
      mail: like(/^failed.*ECONNREFUSED/),
      contacts: like(/^failed.*UNSET is not set/),
      bus: like(/^failed.*connection refused/),
      'test mail': like(/^failed/),
    });
  });

  test("checks the bus with any role's credentials", async () => {
    const site = await fleet(['www1']);
    site.box.rules(ruleset('system', 'log'));
    await site.server();
    const bus = async (who) => (await examine(site.box, '--nats', site.url, '--creds', site.credsOf(who))).bus;
    expect(await bus('www1')).toMatch(/^warning.*credentials of www1, but no stream answers/);
    await site.notifier().said('active notifier');
    expect(await bus('www1')).toMatch(/^ok.*credentials of www1/);
    expect(await bus('evaluator')).toMatch(/^warning.*no evaluator has run/);
  });
});

test("status shows one host's state, in colour only on a terminal; so does a console on its directory", async () => {
  const box = sandbox();
  const rules = `config { smtp(smtp://127.0.0.1:${await closedPort()}) } Collector(broken) { command(false) } ${ruleset('broken', 'log')}
    Collector(odd) { command(cat ${box.write('out', '[{"name":"a\\u001b[2Jb"}]')}) } Ruleset(o) collector(odd) { Rule(found) { mail(ops) } }`;
  box.rules(rules);
  const status = (...flags) => box.sysranger('status', '--state-dir', 'state', ...flags);
  expect(await status()).toMatchObject({ status: 1, stderr: expect.stringContaining('there is no state directory') });
  await box.once('--host', 'www1', '--every', '5m');
  await box.sysranger('silence', 'add', '--rule', 'other', '--reason', 'later', '--state-dir', 'state');
  box.write('new.rules', rules.replace('mail(ops)', 'log'));
  const [found] = (await status('--json', '--rules', 'new.rules')).actions;
  expect(found).toMatchObject({
    fleet: null,
    alerts: [{ host: 'www1', rule: 'found', instance: 'a\x1b[2Jb', state: 'firing' }],
    hosts: [
      {
        name: 'www1',
        state: 'reporting',
        rulesDiffer: true,
        failing: { broken: expect.stringContaining('exited with 1') },
      },
    ],
    outbox: expect.arrayContaining([expect.objectContaining({ to: 'ops', notices: 1, state: 'unsent' })]),
    silences: [{ rule: 'other', reason: 'later' }],
    faults: [{ text: expect.stringContaining('the broken collector failed') }],
  });

  const onTerminal = async (NO_COLOR) => {
    const command = `${process.execPath} ${COMMAND} status --state-dir ${box.state}`;
    return (
      await start('script', ['-qec', command, '/dev/null'], { env: { ...process.env, TERM: 'xterm', NO_COLOR } }).ended
    ).stdout;
  };
  const texts = await Promise.all([status().then(({ stdout }) => stdout), onTerminal('1'), onTerminal('')]);
  expect(texts.map((text) => text.includes('\x1b'))).toEqual([false, false, true]);
  expect(texts[0]).toMatch(
    /^1 open alert, 1 host\n\nAlerts\nSEVERITY {2}HOST {2}RULE {3}OPEN FOR {2}STATE {3}INSTANCE +VALUE {2}ID\nmail {6}www1 {2}found {2}.{10}firing {2}odd a\\x1b\[2Jb {9}\w{8}\n +The odd a\\x1b\[2Jb on www1 matches the rule found\.\n/,
  );

  const url = await urlOf(box.launch('console', '--state-dir', 'state', '--listen', '0'));
  expect((await ask(`${url}/api/status`)).json.alerts).toEqual(found.alerts);
  expect((await ask(`${url}/api/events?action=mail`)).json).toMatchObject([{ label: 'found', to: ['ops'] }]);
});
