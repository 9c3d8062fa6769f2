import { userInfo } from 'node:os';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Link } from '../../packages/bus/src/nats/index.ts';
import { fleetStores } from '../../packages/fleet/src/index.ts';
import { ask, launchBrowser, openPage, urlOf } from '../support/console.ts';
import { crash, fleet, openNats, promptMail } from '../support/nats.ts';
import { fate, sandbox, start, uniqueName } from '../support/sandbox.ts';
import { closedPort, mailServer } from '../support/servers.ts';

let browser = null;
beforeAll(async () => {
  browser = await launchBrowser();
}, 400_000);
afterAll(() => browser?.close());

const HOSTILE = '<img src=x onerror=alert(1)>\u202e';
const focused = (page) => page.evaluate(() => document.activeElement.name || document.activeElement.textContent);

async function tabTo(page, name) {
  for (let presses = 0; (await focused(page)) !== name; presses++) {
    expect(presses, `the keyboard does not reach ${name}`).toBeLessThan(60);
    await page.keyboard.press('Tab');
  }
}

test('one host: from an alert to its reasons and to a silence, by keyboard alone', async () => {
  const box = sandbox();
  const name = box.alias(process.execPath);
  const hold = 'globalThis.kept = Buffer.alloc(3e8, 1); setTimeout(() => {}, 3e5)';
  const child = start(box.path(name), ['-e', hold, '--', HOSTILE]);
  box.rules(`Ruleset(r) collector(process) { Rule(large) { name(${name}) size(gt,300M) log mcons(warn) dryrun } }`);
  const monitor = await box.run('--listen', '0', '--host', 'www1');
  const { page, faults, expectRows } = await openPage(browser, await urlOf(monitor));
  const go = async (link) => {
    await tabTo(page, link);
    await page.keyboard.press('Enter');
  };
  await expectRows('Alerts').toEqual([expect.stringContaining(`logfiringwww1process ${child.pid} (${name})`)]);
  await expect.poll(() => page.title()).toBe('(1) System Ranger');

  await go('www1');
  await expectRows('Disks').toContainEqual(expect.stringMatching(/\d%/));
  await expect
    .poll(() => page.locator('figcaption b').allTextContents())
    .toEqual(Array(4).fill(expect.stringMatching(/^\d/)));
  await go('By memory');
  await expectRows('Processes').toContainEqual(expect.stringContaining('<img src=x onerror=alert(1)>\\u202e'));

  await go('Feed');
  await expectRows('Feed').toEqual([expect.stringMatching(/mcons\(warn\)held: dryrunsize\(gt,300M\) at \d+/)]);
  await go(await page.locator('summary').textContent());
  expect(await page.locator('dl').innerText()).toMatch(/large, in ruleset r, line 1.*cmd\s.*<img src=x/s);

  await go('Alerts');
  await page.getByText('Open alerts').waitFor();
  await go('Silence');
  await page.getByText('Add a silence').waitFor();
  await tabTo(page, 'reason');
  await page.keyboard.type(`${HOSTILE}\n`);
  await page.getByText('this needs the token').waitFor();
  await page.locator('input[type=password]:focus').waitFor();
  await page.keyboard.type(box.read('state/console.token'));
  await expectRows('Silences').toEqual([expect.stringMatching(new RegExp(`^www1r/large${child.pid}.*console<img`))]);
  await expect.poll(() => monitor.actions.map(fate).at(-1)).toBe('mcons held silenced');
  await go('End');
  await page.getByText('No silence is in force.').waitFor();

  await crash(monitor);
  await page.getByText('What is shown is out of date').waitFor();
  expect([faults, await page.locator('img').count()]).toEqual([[], 0]);
});

test('an alert is acknowledged from the page, and the acknowledgement is taken back', async () => {
  const box = sandbox();
  box.rules('Ruleset(s) collector(system) { Rule(awake) { uptime(gt,0) mcons(warn) dryrun } }');
  const monitor = await box.run('--listen', '0', '--host', 'www1');
  const url = await urlOf(monitor);
  const { page } = await openPage(browser, url);
  const acknowledgedBy = async () => (await ask(`${url}/api/status`)).json.alerts[0].ack?.by;

  await page.getByRole('button', { name: 'Acknowledge' }).click();
  await page.getByText('this needs the token').waitFor();
  expect(await acknowledgedBy()).toBeUndefined();
  await page.locator('input[type=password]').fill(box.read('state/console.token').trim());
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Take back' }).waitFor();
  await expect.poll(acknowledgedBy).toBe('console');
  await expect.poll(() => monitor.actions.map(fate).at(-1)).toMatch(/^mcons held/);

  await page.getByRole('button', { name: 'Take back' }).click();
  await page.getByRole('button', { name: 'Acknowledge' }).waitFor();
  await expect.poll(acknowledgedBy).toBeUndefined();
});

test('alerts come worst first with their values, beside what is watched, the users and the rules, on a phone too', async () => {
  const box = sandbox();
  const [{ name: alive }, dead, port] = [await box.sleeper(), uniqueName(), await closedPort()];
  const [small, large] = [box.write('small', 'x'), box.write('large', 'x'.repeat(2048))];
  box.rules(`${promptMail(await mailServer())}
    Ruleset(s) collector(system) { Rule(quiet) { uptime(gt,0) page(root) continue } Rule(load) { loadavg(gt,9000) mail(root) } }
    Ruleset(f) collector(file) { Rule(grown) { name(${small}, ${large}) size(gt,0) mail(root) continue } Rule(noted) { name(${large}) log } }
    Ruleset(d) collector(daemon) {
      Rule(elsewhere) { host(other) name(absent) number(lt,1) log } Rule(exempt) { name(spared) }
      Rule(dead) { name(${alive}, ${dead}, spared) number(lt,1) page(root) } }
    Ruleset(p) collector(service) { Rule(port) { name(127.0.0.1:${port}) time(gt,1h) log } }`);
  const inState = (...args) => box.sysranger(...args, '--state-dir', box.state);
  const monitor = await box.run('--listen', '0', '--host', 'www1');
  const url = await urlOf(monitor);
  await inState('silence', 'add', '--rule', 'quiet', '--reason', 'known');
  const { page, faults, rows, expectRows } = await openPage(browser, url, 390);
  await expect
    .poll(() => page.locator('table[aria-label=Alerts] .group').allTextContents())
    .toEqual(['dead 1 firing', 'grown 2 firing', 'noted 1 firing', 'quiet 1 silenced']);
  expect(await rows('Alerts')).toContainEqual(
    expect.stringContaining(`mailfiringwww1file ${large}2K limit 0 bytesThe file ${large} on www1 has a size of 2K.`),
  );

  const isAllVisible = () =>
    page.evaluate(() =>
      [document.documentElement, ...document.querySelectorAll('.table')].every(
        (one) => one.scrollWidth <= one.clientWidth,
      ),
    );
  const open = async (link) => {
    expect(await isAllVisible()).toBe(true);
    await page.locator('nav').getByRole('link', { name: link }).click();
  };
  await page
    .getByRole('row')
    .filter({ hasText: `file ${large}2K` })
    .getByRole('link', { name: 'History' })
    .click();
  await expectRows(`History of the alert grown for ${large} on www1`).toEqual([
    expect.stringContaining('send root'),
    expect.stringContaining(`grown${large}mail root`),
  ]);
  await open('Services');
  await expectRows('Daemons, units and services').toEqual(
    [`down127.0.0.1:${port}service`, `down${dead}daemonwww10 processes`, `up${alive}daemonwww11 process`].map((row) =>
      expect.stringContaining(row),
    ),
  );
  await open('Users');
  await expectRows('Users').toContainEqual(expect.stringMatching(new RegExp(`^${userInfo().username}www1[\\d.]+`)));
  await open('Rules');
  await expectRows('Rules').toEqual(
    expect.arrayContaining(['loadmail(root) 0never0', expect.stringMatching(/^grownmail\(root\) 2\S+ ago2$/)]),
  );
  await open('Silences');
  await page.getByText('Add a silence').waitFor();
  await open('Overview');
  await page.getByRole('link', { name: 'www1' }).first().click();
  await page.getByText('limit 9000, by load').waitFor();
  await page.getByRole('img', { name: /^Load over the last hour, with [1-9]\d* actions marked/ }).waitFor();
  await open('Feed');
  expect(faults).toEqual([]);

  await crash(monitor);
  const { stdout } = await inState('status');
  expect(stdout).toMatch(
    new RegExp(`page +www1 +dead .*\\n +The daemon ${dead} on www1 is not running\\.\\nmail +www1 +grown .*`),
  );
  expect(stdout).toMatch(
    new RegExp(`\\nup +www1 +daemon +${alive} +1 process\\n.*\\nUsers\\n.*\\nRules\\n.*\\ngrown +2 `, 's'),
  );
  const [, id] = / 2K +(\w{8})\n/.exec(stdout);
  expect(
    (await box.history('--alert', id, '--result', 'done')).map(({ action, instance }) => [action, instance]),
  ).toEqual([
    ['mail', large],
    ['send', undefined],
  ]);
});

test("a fleet: status and the console show its hosts, alerts and history, with an operator's rights", async () => {
  const site = await fleet(['www1.example.org', 'db1']);
  const { box } = site;
  const rules = `config { every(300ms) smtp(env:NO_MAIL_SERVER) } Collector(broken) { command(false) } Ruleset(b) collector(broken) { Rule { log } }
    Ruleset(s) collector(system) { Rule(awake) { uptime(gt,0) log } } Ruleset(p) collector(process) { Rule { size(gt,1T) log } }`;
  box.rules(rules);
  box.write('old.rules', rules.replace('1T', '2T'));
  await site.server();
  site.evaluator();
  site.notifier();
  site.agent('www1.example.org');
  const leaver = site.agent('db1', { rules: 'old.rules' });
  const flags = ['--nats', site.url, '--creds', site.credsOf('operator'), '--token-file', 'token', '--require-token'];
  const url = await urlOf(box.launch('console', '--listen', '0', ...flags));
  const token = box.read('token').trim();
  const failing = { broken: expect.stringContaining('exited with 1') };
  await expect
    .poll(async () => (await ask(`${url}/api/status`, { token })).json)
    .toMatchObject({
      fleet: { notifier: expect.any(String) },
      alerts: [{ rule: 'awake' }, { rule: 'awake' }],
      hosts: [
        { name: 'db1', rulesDiffer: true, alerts: 1, failing },
        { name: 'www1.example.org', rulesDiffer: false, state: 'reporting', failing },
      ],
    });
  await crash(leaver);

  const { page, faults, expectRows } = await openPage(browser, url);
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
  await page.getByRole('link', { name: 'www1.example.org' }).first().click();
  await expectRows('Processes').toContainEqual(expect.stringMatching(/node/));
  await expect.poll(() => page.locator('figcaption b').first().textContent()).toMatch(/^\d/);
  await page.getByRole('link', { name: 'History' }).nth(1).click();
  await expectRows('History of www1.example.org').toContainEqual(expect.stringMatching(/awake.*uptime\(gt,0\) at/));
  expect(faults).toEqual([]);

  const silence = { method: 'POST', token, json: { host: 'db1', reason: 'moving' } };
  expect(await ask(`${url}/api/silences`, silence)).toMatchObject({ status: 201 });
  await expect
    .poll(async () => (await site.operator('status')).stdout, { interval: 2000 })
    .toMatch(/2 open alerts, 2 hosts, 1 silent, 1 with other rules/);
  expect((await site.operator('status')).stdout).toMatch(
    /db1 +awake +\S+ +silenced.*db1 +\S+ ago +silent.*Failing collectors.*moving/s,
  );
});

test('of 2,000 hosts the page draws a hundred, and finds any', async () => {
  const box = sandbox();
  const nats = await openNats(box);
  box.rules('config { smtp(env:NO_MAIL_SERVER) } Ruleset(s) collector(system) { Rule { log } }');
  await box.launch('notifier', 'site.rules', '--nats', nats.url, '--state-dir', 'state').said('active notifier');
  const link = new Link({ connection: { servers: [nats.url] }, log: console, patient: false });
  onTestFinished(() => link.close());
  const { hosts } = fleetStores(link, console.warn);
  const record = { at: 0, heardAt: Date.now(), every: 3600, facts: {}, rules: 'r', silent: 0 };
  for (let from = 0; from < 2000; from += 100)
    await Promise.all(Array.from({ length: 100 }, (_, i) => hosts.put(`node${from + i}`, record, 0)));

  const url = await urlOf(box.launch('console', '--listen', '0', '--nats', nats.url));
  const { page, expectRows } = await openPage(browser, url);
  await expectRows('Hosts').toHaveLength(100);
  await page.getByText('100 of 2000 shown').waitFor();
  await page.keyboard.type('/node1999');
  await expectRows('Hosts').toEqual([expect.stringContaining('node1999')]);

  await crash(nats.server);
  await page.getByText('the bus is not connected').waitFor();
});
