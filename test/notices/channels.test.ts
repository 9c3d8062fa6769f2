import { describe, expect, test } from 'vitest';
import { ruleset } from '../support/rig.ts';
import { fate, sandbox, start } from '../support/sandbox.ts';
import { closedPort, mailServer, makeCertificate, silentServer, smtpError, webServer } from '../support/servers.ts';

const always = (actions) => ruleset('system', actions);

/** Rules that fire while a flag file exists, and settle at once when it does not. */
function flagged(box, settings, actions) {
  const flag = box.path('flag');
  box.rules(
    `config { settle(0s) } ${settings} Ruleset(r) collector(file) { Rule(flag) { name(${flag}) size(gt,0) ${actions} } }`,
  );
  return (raised, ...flags) => {
    box.write('flag', raised ? 'x' : '');
    return box.once('--host', 'web1', ...flags);
  };
}

describe('SMTP', () => {
  test.each([
    ['STARTTLS', 'smtp', false],
    ['TLS from the first byte', 'smtps', true],
  ])('%s, with the certificate checked and a login', async (_, scheme, secure) => {
    const box = sandbox();
    const onAuth = ({ username, password }, __, done) =>
      password === 'right pass' ? done(null, { user: username }) : done(smtpError(535, `${password} is wrong`));
    const smtp = await mailServer({ ...makeCertificate(box), secure, authOptional: false, onAuth });
    const rules = (more) =>
      box.rules(
        `config { smtp(${scheme}://ann%40x@127.0.0.1:${smtp.port}) smtppassword(env:PASS) ${more} } ${always('mail(ops@example.org)')}`,
      );

    box.env.PASS = 'right pass';
    rules('');
    expect(await box.once()).toMatchObject({ status: 1, stderr: expect.stringMatching(/self.signed certificate/) });

    rules(`smtpca(${box.path('cert.pem')})`);
    box.env.PASS = 'hunter2';
    const refused = await box.once();
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('535 *** is wrong') });
    expect(refused.stderr + box.read('state/history.jsonl') + box.read('state/notices.ledger')).not.toContain(
      'hunter2',
    );

    box.env.PASS = 'right pass';
    expect((await box.once()).status).toBe(0);
    expect(smtp.mails).toMatchObject([{ secure: true, user: 'ann@x' }]);
  });

  test('starttls=required sends nothing in the clear', async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    box.rules(`config { smtp(${smtp.url}?starttls=required) } ${always('mail(ops@example.org)')}`);
    expect([(await box.once()).status, smtp.tries]).toEqual([1, []]);
  });

  test('451 after the body is tried again, with the same Message-ID', async () => {
    const box = sandbox();
    const smtp = await mailServer({ refuse: () => smtp.tries.length < 3 && smtpError(451, 'later') });
    box.rules(`config { smtp(${smtp.url}) groupwait(0s) } ${always('mail(ops@example.org)')}`);
    await box.run();
    await expect.poll(() => smtp.mails).toHaveLength(1);
    expect(smtp.tries.map(({ messageId }) => messageId)).toEqual(Array(3).fill(smtp.mails[0].messageId));
  });

  test('a permanent refusal goes to the administrator, with the text, and to the history', async () => {
    const box = sandbox();
    const smtp = await mailServer({
      onRcptTo: ({ address }, _, done) => done(address.startsWith('gone') ? smtpError(550, 'no such user') : null),
    });
    box.rules(
      `config { smtp(${smtp.url}) maildomain(example.org) admin(boss) } ${always('mail(M, gone)')} Message M <<EOF the words EOF`,
    );
    await box.once();
    await box.once();
    expect(smtp.mails).toMatchObject([
      { rcpt: ['boss@example.org'], text: expect.stringMatching(/550 no such user.*the words/s) },
    ]);
    expect(await box.history('--action', 'send', '--result', 'failed')).toMatchObject([
      { to: ['gone@example.org'], detail: expect.stringContaining('550') },
    ]);
  });

  test('a server that never greets holds up neither cycles nor other channels, and the mail waits', async () => {
    const [box, web, smtp] = [sandbox(), await webServer(), await mailServer()];
    const rules = (url) =>
      box.rules(
        `config { smtp(${url}) groupwait(0s) } Contact(pager) { page(${web.url}) } ${always('mail(ops@example.org) page(pager)')}`,
      );
    rules(`smtp://127.0.0.1:${await silentServer()}`);
    const monitor = await box.run();
    await expect.poll(() => [web.requests.length, monitor.actions.length > 10]).toEqual([1, true]);
    expect(monitor.stderr).not.toContain('cannot deliver');
    monitor.kill('SIGTERM');
    expect((await monitor.ended).status).toBe(0);
    rules(smtp.url);
    await box.once();
    expect(smtp.mails).toHaveLength(1);
  });

  test("mail is marked as automatic, and an alert's messages make a thread", async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    const cycle = flagged(
      box,
      `config { smtp(${smtp.url}) repeat(0s) } Contact(ops) { mail(ops@example.org) resolved }`,
      'mail(ops)',
    );
    for (const raised of [true, true, false, true]) await cycle(raised);
    const root = smtp.mails[0].messageId;
    expect(smtp.mails.map(({ inReplyTo, references }) => [inReplyTo, references])).toEqual([
      [undefined, undefined],
      [root, root],
      [root, root],
      [undefined, undefined],
    ]);
    expect(smtp.mails.map(({ header }) => header('auto-submitted'))).toEqual(Array(4).fill('auto-generated'));
    expect(smtp.mails[2].subject).toMatch(/^Resolved: file .* on web1$/);
    expect(smtp.mails[0].text).toMatch(
      /has a size of 1 byte\. The limit is 0 bytes\.\n\nRule: +flag, in ruleset r, line 1\n/,
    );
  });
});

test('sendmail gets the message on its input; a passing failure is kept, and an unknown user is not', async () => {
  const box = sandbox();
  box.script(
    'bin/sendmail',
    `[ -e ${box.path('down')} ] && exit 75; case "$*" in *nobody) exit 67;; esac; { echo "ARGS $*"; cat; } >> ${box.path('mbox')}`,
  );
  const rules = (actions) =>
    box.rules(`config { path(${box.path('bin')}) mailfrom(ranger@example.org) } ${always(actions)}`);
  rules('page(ann)');
  box.write('down', '');
  expect(await box.once()).toMatchObject({ status: 1, stderr: expect.stringContaining('sendmail exited with 75') });
  box.script('bin/sendmail', box.read('bin/sendmail').replace('exit 75', 'true'));
  expect((await box.once()).actions.map(fate)).toEqual(['page held repeat']);
  rules('mail(nobody)');
  await box.once();
  expect(box.read('mbox').match(/^ARGS.*/gm)).toEqual([
    'ARGS -i -f ranger@example.org -- ann',
    'ARGS -i -f ranger@example.org -- root',
  ]);
  expect(box.read('mbox')).toMatch(/^Subject: \S+: the host matches the rule r:2$/m);
});

describe('webhooks', () => {
  test('plain JSON, with an all-clear for a contact that asks', async () => {
    const [box, web] = [sandbox(), await webServer()];
    const cycle = flagged(
      box,
      `Contact(ops) { page(${web.url}/hook) resolved } Contact(quiet) { page(${web.url}/quiet) }`,
      'page(ops, quiet)',
    );
    await cycle(true);
    await cycle(false);
    expect(web.requests.map(({ url }) => url).sort()).toEqual(['/hook', '/hook', '/quiet']);
    const [opened, closed] = web.requests.filter(({ url }) => url === '/hook');
    expect(opened.headers).toMatchObject({ 'content-type': 'application/json', 'idempotency-key': opened.json.id });
    expect(opened.json).toMatchObject({
      version: 1,
      count: 1,
      urgent: true,
      notices: [{ status: 'firing', host: 'web1', rule: 'flag', instance: box.path('flag'), values: { size: 1 } }],
    });
    expect(closed.json.notices).toMatchObject([{ status: 'resolved', alert: opened.json.notices[0].alert }]);
  });

  test('PagerDuty gets a trigger and a resolve with one key, even at the rate limit', async () => {
    const [box, web] = [sandbox(), await webServer(() => [202])];
    const key = box.write('key', `${'k'.repeat(32)}\n`);
    const cycle = flagged(
      box,
      `config { ratelimit(1, 1h) } Contact(ops) { page(pagerduty(file:${key}, ${web.url}/v2/enqueue)) }`,
      'page(ops)',
    );
    await cycle(true);
    await cycle(false);
    const [trigger, resolve] = web.requests.map(({ json }) => json);
    expect(trigger).toMatchObject({
      routing_key: 'k'.repeat(32),
      event_action: 'trigger',
      dedup_key: expect.stringMatching(/^.{1,255}$/),
      payload: {
        summary: expect.stringMatching(/^web1: file \S+ has a size of 1 byte$/),
        source: 'web1',
        severity: 'critical',
        timestamp: expect.stringMatching(/Z$/),
      },
    });
    expect(resolve).toEqual({
      routing_key: trigger.routing_key,
      event_action: 'resolve',
      dedup_key: trigger.dedup_key,
    });
  });

  test('Alertmanager gets an alert that outlasts the reminder, and then its end', async () => {
    const [box, web] = [sandbox(), await webServer()];
    const cycle = flagged(box, `Contact(ops) { mail(alertmanager(${web.url})) }`, 'mail(ops)');
    await cycle(true);
    await cycle(false);
    expect(web.requests.map(({ url }) => url)).toEqual(['/api/v2/alerts', '/api/v2/alerts']);
    const [[firing], [ended]] = web.requests.map(({ json }) => json);
    expect(firing.labels).toEqual({
      alertname: 'flag',
      ruleset: 'r',
      host: 'web1',
      instance: box.path('flag'),
      severity: 'warning',
    });
    expect([ended.labels, ended.startsAt]).toEqual([firing.labels, firing.startsAt]);
    expect(Date.parse(firing.endsAt)).toBeGreaterThan(Date.now() + 4 * 3600_000);
    expect(Date.parse(ended.endsAt)).toBeLessThanOrEqual(Date.now());
  });

  test('each kind waits out a 429 and a 503', async () => {
    const box = sandbox();
    const routes = ['webhook(URL)', 'slack(URL)', 'pagerduty(env:KEY, URL)', 'alertmanager(URL)'];
    const servers = await Promise.all(
      routes.map(() => webServer((_, n) => [[429, { 'retry-after': '3' }], [503]][n - 1])),
    );
    box.env.KEY = 'key';
    box.rules(
      `Contact(ops) { page(${routes.map((route, i) => route.replace('URL', servers[i].url)).join(', ')}) } ${always('page(ops)')}`,
    );
    const monitor = await box.run();
    await expect.poll(() => servers.map(({ requests }) => requests.length)).toEqual([3, 3, 3, 3]);
    expect(monitor.stderr.match(/HTTP 429; .* in 3s/g)).toHaveLength(4);
    await expect.poll(async () => (await box.history('--action', 'send', '--result', 'done')).length).toBe(4);
  });

  test('a secret URL reaches no log, history, state or mail, even when the server repeats it', async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    const web = await webServer(({ url }) => [404, {}, `no such hook ${url}`]);
    box.env = { GONE: `${web.url}/services/hunter2`, DOWN: `http://u:hunter2@127.0.0.1:${await closedPort()}/hunter2` };
    box.rules(
      `config { smtp(${smtp.url}) admin(a@example.org) } Contact(ops) { page(slack(env:GONE), env:DOWN, env:UNSET) } ${always('page(ops)')}`,
    );
    const { stdout, stderr } = await box.once();
    expect(stderr).toMatch(/HTTP 404: no such hook/);
    expect(stderr).toMatch(/ECONNREFUSED/);
    expect(stderr).toMatch(/UNSET is not set/);
    expect(
      [stdout, stderr, smtp.mails[0].raw, box.read('state/history.jsonl'), box.read('state/notices.ledger')].join(),
    ).not.toContain('hunter2');
  });
});

test('a hostile process adds no header or recipient, forges no line, moves no cursor and pings no channel', async () => {
  const [box, smtp, slack] = [sandbox(), await mailServer(), await webServer()];
  const hostile =
    '\r\nBcc: x@evil.example\r\n\r\n.\r\n2026-01-01T00:00:00Z forged \x1b[2J\u009b <!channel> @here <@U1> &';
  const name = box.alias('/bin/sh');
  const child = start(box.path(name), ['-c', 'echo ready >&2; read x', hostile], { stdio: 'pipe' });
  await child.said('ready');
  box.script('bin/logger', `echo "$*" >> ${box.path('syslog')}; cat >> ${box.path('syslog')}`);
  box.rules(`config { smtp(${smtp.url}) path(${box.path('bin')}) admin(a@example.org) } Contact(chat) { page(slack(${slack.url})) }
    ${ruleset('process', `name(${name}) mail(M, a@example.org) page(M, chat) log(M) mcons(warn)`)}
    Message M <<EOF\nSubject: $cmd\n$cmd\nEOF`);
  const { stdout } = await box.sysranger('once', 'site.rules', '--state-dir', box.state);
  const history = await box.sysranger('history', '--state-dir', box.state, '--action', 'mail,page,log,mcons');

  const [mail] = smtp.mails;
  expect([smtp.mails.length, mail.rcpt, mail.bcc]).toEqual([1, ['a@example.org'], undefined]);
  expect(mail.text).toContain('\\r\\nBcc: x@evil.example');
  expect(slack.requests[0].json).toMatchObject({ mrkdwn: false, text: expect.stringContaining('&lt;!channel&gt;') });
  expect(slack.requests[0].json.text).not.toMatch(/[<>]|@here/);
  expect(box.read('syslog')).toMatch(new RegExp(`^-t sysranger -p daemon.warning\\n.* process ${child.pid} .*\\n$`));
  for (const [text, lines] of [
    [stdout, 4],
    [history.stdout, 4],
    [box.read('state/ranger.log'), 1],
    [mail.text, 1],
  ]) {
    expect(text.trimEnd().split('\n')).toHaveLength(lines);
    expect(text.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
  }
});
