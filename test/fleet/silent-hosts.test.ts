import { expect, test } from 'vitest';
import { crash, fleet, mailsTo, promptMail } from '../support/nats.ts';
import { mailServer } from '../support/servers.ts';

test('a host that stops is reported once, no host is when the bus or the evaluator was away, and it can be retired', {
  timeout: 180_000,
}, async () => {
  const [site, mail] = [await fleet(['stays', 'stops']), await mailServer()];
  const { box } = site;
  box.rules(`${promptMail(mail, `optsfile(${box.write('options', 'batch')})`)}
    Contact(ops) { mail(ops) resolved }
    Ruleset(hosts) collector(host) every(500ms) { Rule(gone) { option(batch) silent(gt, 6s) page(ops) } }
    Ruleset(pulse) collector(system) every(500ms) { Rule { log } }`);
  let server = await site.server();
  const evaluator = site.evaluator();
  const notifier = site.notifier();
  const [, stops] = [site.agent('stays'), site.agent('stops')];
  const pages = () => notifier.actions.filter(({ action }) => action === 'page');
  /** Waits until a snapshot taken after this moment has been through the pipeline. */
  const caughtUp = async () => {
    const now = Date.now();
    await expect
      .poll(() => notifier.actions.some(({ host, at }) => host === 'stays' && Date.parse(at) > now), {
        timeout: 60_000,
      })
      .toBe(true);
  };
  const longerThanTheLimit = () => new Promise((resolve) => setTimeout(resolve, 8000));
  await expect.poll(async () => (await site.status())?.hosts.length).toBe(2);

  await crash(server);
  await longerThanTheLimit();
  server = await site.server();
  await caughtUp();
  await crash(stops);
  await expect.poll(() => pages().length, { timeout: 60_000 }).toBeGreaterThan(2);

  // Silence is now being counted, so the evaluator's absence would show if it were held against the hosts.
  evaluator.kill('SIGTERM');
  await longerThanTheLimit();
  site.evaluator();
  await caughtUp();
  expect(new Set(pages().map(({ host }) => host))).toEqual(new Set(['stops']));
  expect(mailsTo(mail, 'ops')).toEqual([
    expect.stringMatching(/^The host stops has not reported for .*\. The limit is 6 seconds\./),
  ]);
  expect((await site.operator('fleet', 'status')).stdout).toMatch(
    /^stops +\w+ +silent for .*\nstays +\w+ +reporting$/m,
  );

  expect(await site.operator('fleet', 'retire', 'stops', 'typo')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no host typo'),
  });
  expect((await site.operator('fleet', 'retire', 'stops')).status).toBe(0);
  await expect.poll(() => mailsTo(mail, 'ops')[1]).toContain('No longer watched: host stops');
  await expect.poll(async () => (await site.status()).hosts.map(({ name }) => name)).toEqual(['stays']);
  const before = pages().length;
  await caughtUp();
  await caughtUp();
  expect([pages().length, mailsTo(mail, 'ops').length]).toEqual([before, 2]);
});
