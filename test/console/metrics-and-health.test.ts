import { spawnSync } from 'node:child_process';
import { chmodSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findOrUnpack } from '../../scripts/debian.mjs';
import { ask, urlOf } from '../support/console.ts';
import { crash, openNats } from '../support/nats.ts';
import { ruleset } from '../support/rig.ts';
import { sandbox } from '../support/sandbox.ts';
import { closedPort, mailServer, silentServer, webServer } from '../support/servers.ts';

const PROMTOOL = findOrUnpack('promtool', 'prometheus');

async function metricsOf(url) {
  const { text } = await ask(`${url}/metrics`);
  return {
    text,
    ...Object.fromEntries(
      Array.from(text.matchAll(/^(\w\S*) (\S+)$/gm), ([, name, value]) => [
        name.replace('sysranger_', ''),
        Number(value),
      ]),
    ),
  };
}

async function expectAcceptedByPromtool(url) {
  const checked = spawnSync(PROMTOOL, ['check', 'metrics'], { input: (await metricsOf(url)).text, encoding: 'utf8' });
  expect(checked).toMatchObject({ status: 0, stdout: '', stderr: '' });
}

const some = expect.toSatisfy((value) => value > 0);
const statusOf = async (...args) => (await ask(...args)).status;

test('run serves metrics and its health, calls its heartbeat, and guards its API', async () => {
  const [box, watcher] = [sandbox(), await webServer()];
  box.rules(`config { smtp(smtp://127.0.0.1:${await closedPort()}) groupwait(0s) }
    Ruleset(s) collector(system) { Rule(awake) { uptime(gt,0) run(false) or mail(ops) } }`);
  box.env = { SYSRANGER_HEARTBEAT: `${watcher.url}/secret-id` };
  const monitor = await box.run('--listen', '127.0.0.1:0', '--allow-host', 'ranger.example.org');
  const url = await urlOf(monitor);
  await expect
    .poll(() => metricsOf(url))
    .toMatchObject({
      'cycle_seconds_count{collector="system"}': some,
      lag_seconds_count: some,
      'firings_total{rule="s/awake"}': some,
      'actions_failed_total{action="run"}': some,
      'actions_held_total{action="mail",reason="repeat"}': some,
      outbox_notices: some,
      open_alerts: 1,
    });
  await expectAcceptedByPromtool(url);
  expect(await ask(`${url}/healthz`)).toMatchObject({ status: 200, text: 'ok\n' });
  await expect.poll(() => watcher.requests).toMatchObject([{ url: '/secret-id' }]);

  const token = box.read('state/console.token').trim();
  expect([statSync(box.path('state/console.token')).mode & 0o777, monitor.stderr.includes(token)]).toEqual([
    0o600,
    false,
  ]);
  const add = (more, json = { all: true, reason: 'why' }) =>
    statusOf(`${url}/api/silences`, { method: 'POST', json, ...more });
  expect({
    rebound: await statusOf(`${url}/api/status`, { host: 'evil.example', token }),
    foreign: await statusOf(`${url}/api/status`, { origin: 'http://evil.example' }),
    proxied: await statusOf(`${url}/api/status`, { host: 'ranger.example.org' }),
    proxiedWithToken: await statusOf(`${url}/api/status`, {
      host: 'ranger.example.org',
      origin: 'https://ranger.example.org',
      token,
    }),
    noToken: await add({}),
    wrongToken: await add({ token: `${token}x` }),
    foreignWrite: await add({ token, origin: 'null' }),
    nothingChosen: await add({ token }, { reason: 'why' }),
    misspelt: await add({ token }, { rule: 's', hots: 'a', reason: 'why' }),
    badDuration: await add({ token }, { all: true, for: 'soon', reason: 'why' }),
    notJson: await add({ token, body: '{' }),
    huge: await add({ token }, { all: true, reason: 'x'.repeat(20_000) }),
    endWithout: await statusOf(`${url}/api/silences/1`, { method: 'DELETE' }),
    endUnknown: await statusOf(`${url}/api/silences/..%2Fformat`, { method: 'DELETE', token }),
  }).toEqual({
    ...{
      rebound: 403,
      foreign: 403,
      proxied: 401,
      proxiedWithToken: 200,
      noToken: 401,
      wrongToken: 401,
      foreignWrite: 403,
    },
    ...{
      nothingChosen: 400,
      misspelt: 400,
      badDuration: 400,
      notJson: 400,
      huge: 413,
      endWithout: 401,
      endUnknown: 404,
    },
  });
  expect((await ask(`${url}/api/status`)).json.silences).toEqual([]);
});

test('beyond loopback, reading needs the token; a dry run takes no silence', async () => {
  const box = sandbox();
  box.rules(ruleset('system', 'log'));
  const flags = ['run', 'site.rules', '--dry-run', '--state-dir', 'state', '--listen'];
  expect(await box.sysranger(...flags, '0.0.0.0:0')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('needs --token-file'),
  });
  const url = await urlOf(box.launch(...flags, '0.0.0.0:0', '--token-file', 'token'));
  const token = box.read('token').trim();
  const each = (more) =>
    Promise.all(['/', '/api/status', '/api/events', '/metrics', '/healthz'].map((path) => statusOf(url + path, more)));
  expect([await each(), await each({ token })]).toEqual([
    [401, 401, 401, 401, 200],
    [200, 200, 200, 200, 200],
  ]);
  expect(await ask(`${url}/api/silences`, { method: 'POST', token, json: { all: true, reason: 'why' } })).toMatchObject(
    {
      status: 403,
      json: { error: expect.stringContaining('dry run') },
    },
  );

  expect(await box.sysranger(...flags, String(await silentServer()))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('address already in use'),
  });
  chmodSync(box.path('token'), 0o644);
  expect(await box.sysranger(...flags, '0', '--token-file', 'token')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('open to all users'),
  });
});

test("a fleet's services have metrics, and are unhealthy without their bus", async () => {
  const box = sandbox();
  const nats = await openNats(box);
  box.rules(`config { every(200ms) } ${ruleset('system', 'log')}`);
  const serve = (role, ...more) => urlOf(box.launch(role, 'site.rules', '--nats', nats.url, '--listen', '0', ...more));
  const urls = await Promise.all([
    serve('agent', '--state-dir', 'a'),
    serve('evaluator'),
    serve('notifier', '--state-dir', 'n'),
  ]);
  await expect
    .poll(() => Promise.all(urls.map(metricsOf)))
    .toMatchObject([
      { bus_up: 1, 'cycle_seconds_count{collector="system"}': some, spooled_messages: 0 },
      { bus_up: 1, lag_seconds_count: some },
      { bus_up: 1, lag_seconds_count: some, notifier_active: 1, 'actions_total{action="log"}': 1, open_alerts: 1 },
    ]);
  for (const url of urls) await expectAcceptedByPromtool(url);
  await crash(nats.server);
  await expect
    .poll(() => Promise.all(urls.map((url) => ask(`${url}/healthz`))))
    .toMatchObject(Array(3).fill({ status: 503, text: 'the bus is not connected\n' }));
});

test('once calls the heartbeat only after a cycle that succeeded, and never shows its URL', async () => {
  const [box, watcher] = [sandbox(), await webServer(() => [500])];
  box.rules(
    `config { smtp(${(await mailServer()).url}) } Collector(c) { command(cat ${box.path('out')}) } ${ruleset('c', 'log')}`,
  );
  const flags = ['--heartbeat', `${watcher.url}/secret-id`];
  expect([(await box.once(...flags)).status, watcher.requests.length]).toEqual([1, 0]);
  box.write('out', '[]');
  expect([(await box.once(...flags)).stderr, watcher.requests.length]).toEqual([
    expect.stringMatching(/the heartbeat failed: HTTP 500\n$/),
    1,
  ]);
});
