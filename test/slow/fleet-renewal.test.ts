import { appendFileSync, cpSync } from 'node:fs';
import { expect, onTestFailed, onTestFinished, test } from 'vitest';
import { crash, fleet, mailsTo, promptMail, startNats } from '../support/nats.ts';
import { sparePort } from '../support/ports.ts';
import { flowing, PULSE } from '../support/running-fleet.ts';
import { mailServer } from '../support/servers.ts';

test('a server is added, and every certificate and key is renewed, with no service restarted and no notice lost', async () => {
  const [site, mail] = [await fleet(['a'], { size: 3 }), await mailServer()];
  const { box } = site;
  box.rules(
    `${promptMail(mail, 'repeat(0s)')} ${PULSE} Ruleset(logs) collector(file) { Rule { name(${box.write('app.log', '')}) match(event) mail(ann) } }`,
  );
  const servers = await Promise.all([0, 1, 2].map(site.server));
  const [notifier, ...others] = [site.notifier(), site.evaluator(), site.agent('a')];
  await flowing(notifier);
  cpSync(box.path('fleet/operator.creds'), box.path('old.creds'));
  let events = 0;
  const ticking = setInterval(() => appendFileSync(box.path('app.log'), `event ${++events};\n`), 500);
  onTestFinished(() => clearInterval(ticking));
  onTestFailed(() =>
    console.log([notifier, ...others, ...servers].map(({ stderr }) => stderr.slice(-1800)).join('\n=====\n')),
  );
  const step = async (...args) => {
    const result = await box.sysranger('fleet', ...args);
    expect(result).toMatchObject({ status: 0 });
    for (const server of servers) {
      const reloads = () => server.stderr.split('Reloaded server configuration').length;
      const before = reloads();
      server.kill('SIGHUP');
      await expect.poll(reloads).toBe(before + 1);
    }
    await flowing(notifier);
    return result.stdout.trim();
  };
  const isAccepted = async (creds, url = site.url) =>
    (await box.sysranger('fleet', 'status', '--nats', url, '--creds', creds)).status === 0;

  const port = await sparePort();
  servers.push(await startNats('-c', await step('add-server', `127.0.0.1:${port}:${await sparePort()}`)));
  await expect.poll(() => isAccepted('old.creds', `tls://127.0.0.1:${port}`)).toBe(true);

  await step('renew', 'keys');
  expect([await isAccepted('old.creds'), await isAccepted('fleet/operator.creds')]).toEqual([true, true]);
  await step('renew', 'finish');
  expect([await isAccepted('old.creds'), await isAccepted('fleet/operator.creds')]).toEqual([false, true]);

  cpSync(box.path('fleet/operator.creds'), box.path('old.creds'));
  await step('renew', 'certificates');
  await step('renew', 'authority');
  expect(await isAccepted('old.creds')).toBe(true);
  expect(await box.sysranger('fleet', 'renew', 'finish')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('renew certificates'),
  });
  await step('renew', 'certificates');
  await step('renew', 'finish');
  expect([await isAccepted('old.creds'), box.read('fleet/ca.crt').match(/BEGIN/g)]).toEqual([false, ['BEGIN']]);

  // Servers and clients all connect anew, with nothing but the new certificates.
  for (const i of [0, 1, 2]) {
    await crash(servers[i]);
    servers[i] = await site.server(i);
    await flowing(notifier);
  }
  clearInterval(ticking);
  const told = () =>
    new Set(
      mailsTo(mail, 'ann')
        .join()
        .match(/event \d+;/g),
    ).size;
  await expect.poll(told).toBe(events);
  expect([notifier, ...others].map(({ running }) => running)).toEqual([true, true, true]);
});
