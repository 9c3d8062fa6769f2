import { readdirSync, rmSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { daemonBox } from '../support/daemons.ts';
import { cable, crash, fleet, mailsTo, promptMail } from '../support/nats.ts';
import { buildRelease } from '../support/releases.ts';
import { flowing, PULSE } from '../support/running-fleet.ts';
import { mailServer } from '../support/servers.ts';

const HOSTS = ['a', 'b', 'c'];
let released = '';

beforeAll(() => {
  released = buildRelease('0.2.0');
}, 600_000);

/** A fleet whose rule `fix` runs a program on each host for as long as that host has its flag. */
async function fleetWithFlags() {
  const [site, mail] = [await fleet(HOSTS, { box: daemonBox() }), await mailServer()];
  const { box } = site;
  const program = box.script('fix', `echo $1 >> ${box.path('fixed')}`);
  const faults = HOSTS.map((host) => `{ host(${host}) test(-e ${box.path(`flag-${host}`)}) }`).join(' or ');
  await site.server();
  return {
    ...{ site, box, mail },
    write: (name, budget, settings = '') =>
      box.write(
        name,
        `${promptMail(mail, settings)} ${PULSE}
        Ruleset(s) collector(system) { Rule(fix) { ${faults} ${budget} run(${program}, $host) } }`,
      ),
    raise: (hosts = HOSTS) => hosts.map((host) => box.write(`flag-${host}`, '')),
    fixed: () => [...new Set(box.read('fixed').split('\n').slice(0, -1))].sort(),
  };
}

test.each([
  ['atmost', 'atmost(1)', ''],
  ['fleetlimit', '', 'fleetlimit(1, 1h)'],
])('a notifier of release 0.2.0 that takes over makes no repair that %s covers', async (_, budget, settings) => {
  const { site, mail, write, raise, fixed } = await fleetWithFlags();
  write('site.rules', budget, settings);
  const refused = site.notifier({ command: released });
  expect(await refused.ended).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/there is no (function|setting)/),
  });
  const first = site.notifier();
  site.evaluator();
  for (const host of HOSTS) site.agent(host);
  await flowing(first, HOSTS);
  const old = site.notifier({ command: released, rules: write('old.rules', '') });
  await crash(first);
  await flowing(old, HOSTS);

  raise();
  await expect
    .poll(() => mailsTo(mail, 'root').join())
    .toMatch(/waits until the notifier is reloaded|of an earlier release/);
  await flowing(old, HOSTS);
  expect(fixed()).toEqual([]);

  await crash(old);
  const next = site.notifier();
  await expect.poll(() => fixed().length, { timeout: 60_000 }).toBe(1);
  await flowing(next, HOSTS);
  await flowing(next, HOSTS);
  expect(fixed()).toHaveLength(1);
});

test.each([
  ['atmost', 'atmost(1)', ''],
  ['fleetlimit', '', 'fleetlimit(1, 1h)'],
])(
  'agents and an evaluator of release 0.2.0 keep to the %s of a new notifier, standalone too',
  async (_, budget, settings) => {
    const { site, write, raise, fixed } = await fleetWithFlags();
    write('site.rules', budget, `standalone(2s) ${settings}`);
    const rules = write('old.rules', '', 'standalone(2s)');
    const earlier = site.notifier({ command: released, rules });
    site.evaluator({ command: released, rules });
    const line = await cable(site.ports);
    const agents = HOSTS.map((host) => site.agent(host, { command: released, rules, via: line.url }));
    await flowing(earlier, HOSTS);
    earlier.kill('SIGTERM');
    await earlier.ended;
    const notifier = site.notifier();
    await flowing(notifier, HOSTS);
    await flowing(notifier, HOSTS);

    raise();
    await expect
      .poll(() => notifier.actions.filter(({ held }) => held === 'waiting' || held === 'limit').length)
      .toBeGreaterThan(8);
    const starts = () => agents.map(({ stderr }) => stderr.split('makes its repairs standalone').length);
    const before = starts();
    line.cut();
    await expect.poll(() => starts().every((count, i) => count > before[i])).toBe(true);
    await flowingStandalone(site.box);
    line.mend();
    await flowing(notifier, HOSTS);
    expect(fixed()).toHaveLength(1);
  },
);

/** Waits for some cycles of every agent while they are cut off. */
async function flowingStandalone(box) {
  const spooled = () => HOSTS.map((_, i) => readdirSync(box.path(`state-${i}/spool`)).length);
  const before = spooled();
  await expect.poll(() => spooled().every((count, i) => count > before[i] + 12)).toBe(true);
}

test('a standalone agent makes the kinds of repair that standalone names, until their rule is stopped', async () => {
  const { site, box, write, raise, fixed } = await fleetWithFlags();
  write('site.rules', '', 'standalone(2s, run) fleetlimit(1, 1h) restartgrace(1s) restartlimit(1000, 1h)');
  const notifier = site.notifier();
  site.evaluator();
  const line = await cable(site.ports);
  const agents = HOSTS.map((host) => site.agent(host, { via: line.url }));
  await flowing(notifier, HOSTS);

  line.cut();
  raise(['a']);
  await expect.poll(fixed).toEqual(['a']);
  line.mend();
  await flowing(notifier, HOSTS);
  raise(['b']);
  await expect.poll(async () => (await site.operator('status', '--json')).actions[0].stopped).toHaveLength(1);
  await flowing(notifier, HOSTS);
  await flowing(notifier, HOSTS);

  rmSync(box.path('fixed'));
  const starts = () => agents.map(({ stderr }) => stderr.split('makes its repairs standalone').length);
  const before = starts();
  line.cut();
  raise();
  await expect.poll(() => starts().every((count, i) => count > before[i])).toBe(true);
  await flowingStandalone(box);
  expect(fixed()).toEqual([]);
});

test('agent --dry-run prints what its own rules would do, and leaves no trace', async () => {
  const { site, box, mail, write, fixed } = await fleetWithFlags();
  const watching = 'Ruleset(h) collector(host) { Rule { silent(gt,1s) mail(ops) } }';
  box.rules(`${promptMail(mail)} ${PULSE} ${watching}`);
  const notifier = site.notifier();
  site.evaluator();
  site.agent('a', { flags: ['--every', '3s'] });
  const status = async () => (await site.operator('status', '--json')).actions[0];
  await expect.poll(status).toMatchObject({ hosts: [{ state: 'reporting' }] });
  write('new.rules', 'or uptime(gt,0)');

  const trials = ['a', 'b'].map((host) => site.agent(host, { rules: 'new.rules', flags: ['--dry-run'] }));
  await expect.poll(() => trials[1].stdout).toMatch(/b fix: system b: would run\(.*fix, \$host\)/);
  // The live agent's snapshots lie among those of its trial, on the same subjects.
  const livePulses = () => notifier.actions.filter(({ label, rehearsal }) => label === 'pulse' && !rehearsal).length;
  for (let look = 0; look < 4; look++) {
    await expect.poll(livePulses).toBeGreaterThan(livePulses());
    const { hosts, at } = await status();
    expect(hosts).toMatchObject([{ name: 'a', state: 'reporting', rulesDiffer: false }]);
    expect(Date.parse(at) - Date.parse(hosts[0].lastSeen)).toBeLessThan(9000);
  }
  await Promise.all(trials.map(crash));
  await notifier.said('the dry run on b has ended');
  expect(notifier.stderr).not.toContain('differ');
  expect(notifier.actions.filter(({ collector }) => collector === 'host')).toEqual([]);
  expect([fixed(), mail.mails, (await site.status()).hosts.map(({ name }) => name)]).toEqual([[], [], ['a']]);
});
