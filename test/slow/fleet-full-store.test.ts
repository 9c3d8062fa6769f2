import { rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { account, crash, healthOf, mailsTo, NATS_SERVER, ownNats, promptMail } from '../support/nats.ts';
import { sparePort } from '../support/ports.ts';
import { flowing, PULSE, replaceFile } from '../support/running-fleet.ts';
import { canUnshare, sandbox, start } from '../support/sandbox.ts';
import { mailServer, webServer } from '../support/servers.ts';

const LONG = { timeout: 90_000, interval: 250 };

/** Fills the store, sees that everything which reports on health says so, and that nothing is lost once there is room. */
async function checkFullStore(site, fill, makeRoom) {
  const [{ box }, mail, watcher] = [site, await mailServer(), await webServer()];
  box.rules(
    `${promptMail(mail)} ${PULSE} Ruleset(f) collector(file) { Rule { name(${box.write('data', '')}) size(gt,0) mail(ann) } }`,
  );
  const services = [site.notifier('--listen', '0', '--heartbeat', watcher.url), site.agent('a', '--listen', '0')];
  site.evaluator();
  const health = await Promise.all(services.map(healthOf));
  const verdicts = async () => [
    ...(await Promise.all(health.map(async (ask) => (await ask()) === 'ok'))),
    (await site.operator('fleet', 'status')).status === 0,
    /^ok +bus/m.test((await site.operator('doctor')).stdout),
  ];
  await flowing(services[0]);
  expect(await verdicts()).toEqual([true, true, true, true]);
  await expect.poll(() => watcher.requests.length, LONG).toBeGreaterThan(0);

  await fill();
  await expect.poll(() => mailsTo(mail, 'root').join(), LONG).toContain('the bus refuses requests');
  replaceFile(box, 'data', 'fault');
  await expect.poll(verdicts, LONG).toEqual([false, false, false, false]);
  const pings = watcher.requests.length;
  await expect.poll(() => services[0].stderr, LONG).toMatch(/heartbeat/);
  expect([watcher.requests.length, mailsTo(mail, 'ann')]).toEqual([pings, []]);

  await makeRoom();
  await expect.poll(() => mailsTo(mail, 'ann'), LONG).toHaveLength(1);
  expect(mailsTo(mail, 'root').join()).not.toMatch(/has lost|retention/);
  await expect.poll(verdicts, LONG).toEqual([true, true, true, true]);
}

test('another application fills the account', async () => {
  const site = await ownNats(account('max_file: 200M'));
  const { js, jsm } = await site.client();
  const fill = async () => {
    await jsm.streams.add({ name: 'OTHER', subjects: ['other'] });
    for (let size = 2 ** 19; size >= 1; ) await js.publish('other', Buffer.alloc(size)).catch(() => (size /= 2));
  };
  await checkFullStore(site, fill, () => jsm.streams.delete('OTHER'));
});

test.runIf(canUnshare)("the server's disk is full", async () => {
  const [box, port] = [sandbox(), await sparePort()];
  box.write('disk/mount point', '');
  const holder = start(
    'unshare',
    ['-rm', 'sh', '-c', 'mount -t tmpfs -o size=200m small disk && echo mounted >&2 && exec sleep 3600'],
    { cwd: box.dir },
  );
  await holder.said('mounted');
  const serve = async () => {
    const enter = ['-t', String(holder.pid), '-U', '-m', '--preserve-credentials'];
    const server = start('nsenter', [
      ...enter,
      NATS_SERVER,
      '-js',
      '-a',
      '127.0.0.1',
      '-p',
      String(port),
      '-sd',
      box.path('disk/nats'),
    ]);
    await server.said('Server is ready');
    return server;
  };
  const server = await serve();
  const filler = `/proc/${holder.pid}/root${box.path('disk/filler')}`;
  // Only its services are used, and they go to the server above.
  const site = await ownNats('', { box, bus: () => ['--nats', `127.0.0.1:${port}`] });
  await checkFullStore(
    site,
    () => expect(() => writeFileSync(filler, Buffer.alloc(200 * 2 ** 20))).toThrow('ENOSPC'),
    async () => {
      rmSync(filler);
      await crash(server);
      await serve();
    },
  );
});
