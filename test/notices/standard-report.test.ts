import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../support/console.ts';
import { fleet, promptMail } from '../support/nats.ts';
import { ruleset } from '../support/rig.ts';
import { jsonLines, sandbox, start } from '../support/sandbox.ts';
import { mailServer, webServer } from '../support/servers.ts';

/** The notices that these rules send in a test with these lines. */
async function preview(rules, lines, ...flags) {
  const box = sandbox();
  box.rules(`${rules}\nTest(t) {\n host www1\n${lines}\n forbid mcons\n}`);
  const { stdout, stderr, status } = await box.sysranger('preview', 'site.rules', '--json', ...flags);
  expect({ stderr: stderr.replace(/.*wrote.*\n/, ''), status }).toEqual({ stderr: '', status: 0 });
  return jsonLines(stdout);
}

test('preview shows a dryrun rule too, and says what is missing when there is nothing to show', async () => {
  expect(
    await preview(
      ruleset('system', 'loadavg(gt,8) mail(root) dryrun', 'mem(gt,9) log'),
      '0 system loadavg=9',
      '--rule',
      'r:2',
    ),
  ).toHaveLength(1);
  const box = sandbox();
  const refusal = async (text, ...flags) => {
    box.rules(ruleset('system', 'loadavg(gt,8) mail(root)') + text);
    const { status, stderr } = await box.sysranger('preview', 'site.rules', ...flags);
    return `${status} ${stderr}`;
  };
  const loaded = 'Test(t) {\n0 system loadavg=9\nexpect mail\n}';
  expect(await refusal('')).toMatch(/^1 .*there is no Test block/);
  expect(await refusal('Test(t) {\n0 system loadavg=1\nforbid mail\n}')).toMatch(
    /^1 .*no test in site.rules leads to a notice/,
  );
  expect(await refusal(loaded, '--rule', 'nope')).toMatch(/^1 .*there is no rule or ruleset nope/);
  expect(await refusal(loaded, '--html', 'no/such/file')).toMatch(/^1 .*cannot write no\/such\/file/);
});

test("a real mail has an HTML part with a chart and the busy process, in which a user's text stays text", async () => {
  const [box, smtp, hook] = [sandbox(), await mailServer(), await webServer()];
  const hostile = '<img src=http://127.0.0.1:9/x onerror=alert(1)>';
  const name = box.alias('/bin/sh');
  const hog = start(box.path(name), ['-c', 'while :; do :; done', hostile], { argv0: name });
  box.rules(`${promptMail(smtp)} Contact(chat) { mail(webhook(${hook.url})) }
    Ruleset(d) collector(daemon) { Rule { name(${name}) average(cpu, 2s, gt, 1) mail(chat) mail(ops@example.org) mail(OWN, own@example.org) } }
    Message OWN <<EOF\n$name\nEOF`);
  await box.run();
  await expect.poll(() => [smtp.mails.length, hook.requests.length]).toEqual([2, 1]);
  hog.kill('SIGKILL');
  const [standard, own] = ['ops', 'own'].map((to) => smtp.mails.find(({ rcpt }) => rcpt[0] === `${to}@example.org`));
  expect([own.html, own.text.trim()]).toEqual([undefined, name]);
  const [notice] = hook.requests[0].json.notices;
  expect(Object.keys(notice).sort()).toEqual(
    'alert at host instance options rule ruleset since status subject text values'.split(' '),
  );
  expect(notice.values).not.toHaveProperty('top');
  expect(standard.text.trim()).toBe(notice.text);

  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 390, height: 700 } });
  const requests = [];
  page.on('request', (one) => requests.push(one.url()));
  await page.setContent(standard.html);
  expect(await page.getByRole('row', { name: `(${hog.pid})` }).innerText()).toContain(hostile);
  const chart = page.getByRole('img', { name: /The dashed line is at 1% of a processor core/ });
  expect((await chart.boundingBox()).height).toBeGreaterThan(90);
  expect([
    requests,
    await page.locator('img').count(),
    await page.evaluate(() => document.documentElement.scrollWidth),
  ]).toEqual([[], 0, 390]);
}, 400_000);

test('in a fleet, the busiest processes of a host reach the mail', async () => {
  const [site, smtp] = [await fleet(['a']), await mailServer()];
  const name = site.box.alias(process.execPath);
  const large = start(site.box.path(name), ['-e', 'globalThis.kept = Buffer.alloc(6e8, 1); setTimeout(() => {}, 3e5)']);
  site.box.rules(
    `${promptMail(smtp, 'repeat(1s)')} ${ruleset('system', 'size(gt,1M) mail(TOP, root)')} Message TOP <<EOF\n$top\nEOF`,
  );
  await site.server();
  for (const service of [site.evaluator, site.notifier, () => site.agent('a')]) service();
  await expect.poll(() => smtp.mails.at(-1)?.text).toMatch(/^ +Cores +Memory +User +Process\n +[\d.]+ +[\d.]+[MG] /);
  // On a shared machine, five other processes may be larger than ours.
  const smallest = () => smtp.mails.at(-1).text.trim().split('\n').at(-1);
  await expect
    .poll(() => smtp.mails.at(-1).text.includes(`(${large.pid})`) || /\dG |[6-9]\d\d(\.\d)?M /.test(smallest()))
    .toBe(true);
});
