import { copyFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { account, crash, fleet, mailsTo, ownNats, promptMail } from '../support/nats.ts';
import { flowing, PULSE } from '../support/running-fleet.ts';
import { closedPort, mailServer } from '../support/servers.ts';

const downRule = async () =>
  `Ruleset(s) collector(service) { Rule { name(127.0.0.1:${await closedPort()}) down mail(ops) } }`;

test('a new fleet says why a service is down, and shows its evaluators, its backlog and who has never reported', async () => {
  const [site, mail] = [await fleet(['a', 'b']), await mailServer()];
  const { box } = site;
  box.rules(`${promptMail(mail)} ${PULSE} ${await downRule()}`);
  await site.server();
  const notifier = site.notifier({ flags: ['--listen', '127.0.0.1:0'] });
  const evaluator = site.evaluator({ flags: ['--host', 'judge'] });
  const agent = site.agent('a');
  await flowing(notifier);
  await expect.poll(() => mailsTo(mail, 'ops').join()).toMatch(/is down: it refuses the connection/);

  await expect
    .poll(site.status)
    .toMatchObject({ evaluators: [{ host: 'judge', pid: evaluator.pid }], hosts: [{ name: 'a' }] });
  expect((await site.operator('fleet', 'status')).stdout).toMatch(/^b +has never reported$/m);
  expect((await site.operator('status', '--json')).actions[0].neverReported).toEqual(['b']);
  copyFileSync(site.credsOf('operator'), box.path('copy.creds'));
  const elsewhere = async (...flags) =>
    (await box.sysranger('fleet', 'status', '--json', '--nats', site.url, '--creds', 'copy.creds', ...flags))
      .actions[0];
  expect([(await elsewhere()).neverReported, (await elsewhere('--dir', 'fleet')).neverReported]).toEqual([null, ['b']]);

  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(notifier.stderr);
  const gauge = (name) => async () =>
    Number(new RegExp(`^sysranger_${name} (.*)$`, 'm').exec(await (await fetch(`${url}/metrics`)).text())?.[1]);
  await expect.poll(gauge('evaluators')).toBe(1);
  await expect.poll(gauge('silent_hosts')).toBe(0);
  await crash(agent);
  await expect.poll(gauge('silent_hosts')).toBe(1);
  evaluator.kill('SIGTERM');
  await evaluator.ended;
  expect([await gauge('evaluators')(), (await site.status()).evaluators]).toEqual([0, []]);
  await expect.poll(gauge('backlog_batches')).toBeGreaterThan(3);
});

test("so does a new fleet on a site's own server", async () => {
  const [site, mail] = [await ownNats(account()), await mailServer()];
  site.box.rules(`${promptMail(mail)} ${await downRule()}`);
  for (const role of ['evaluator', 'notifier']) site[role]();
  site.agent('a');
  await expect.poll(() => mailsTo(mail, 'ops').join()).toMatch(/is down: it refuses the connection/);
});
