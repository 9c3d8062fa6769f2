import { appendFileSync, existsSync, readdirSync, renameSync } from 'node:fs';
import { userInfo } from 'node:os';
import { expect, test } from 'vitest';
import { cable, crash, fleet, mailsTo, openNats, promptMail } from '../support/nats.ts';
import { fate, sandbox, uniqueName } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

/** Replaces a file in one step, so that no snapshot sees it half written. */
function replace(box, name, text) {
  renameSync(box.write(`${name}.draft`, text), box.path(name));
}

test('services that start before their bus kill and mail; silence, reset and history work on the fleet', async () => {
  const [site, mail, name] = [await fleet(['www1.example.org']), await mailServer(), uniqueName()];
  const { box } = site;
  box.rules(`${promptMail(mail, 'killlimit(1, 10m)')}
    Ruleset(hogs) collector(process) { Rule(cull) { name(${name}) kill mail(ann) log } }`);
  const agent = site.agent('www1.example.org');
  const evaluator = site.evaluator({ flags: ['--retention', '2h', '--max-bytes', '64M', '--replicas', '1'] });
  await Promise.all([agent.said('connection refused'), evaluator.said('connection refused')]);
  await site.server();
  const id = (await site.operator('silence', 'add', '--host', 'www1', '--reason', 'a benchmark')).stdout.trim();
  const first = await box.sleeper({ name });
  const notifier = site.notifier();

  await expect.poll(() => notifier.actions.map(fate)).toContain('kill held silenced');
  expect((await site.operator('silence', 'list', '--json')).actions).toMatchObject([{ id, host: 'www1' }]);
  expect(first.running).toBe(true);
  expect((await site.operator('silence', 'end', id)).status).toBe(0);
  expect((await first.ended).signal).toBe('SIGTERM');
  await expect
    .poll(() => mailsTo(mail, 'ann').join())
    .toContain(`${name} (${first.pid}) of ${userInfo().username} on www1.example.org`);
  await expect.poll(() => box.read('state-notifier/ranger.log')).toContain(`${first.pid} (${name}) ended on TERM`);
  expect(agent.stdout).toContain(`hogs/cull: ${first.pid}: done`);

  const second = await box.sleeper({ name });
  await expect.poll(() => mailsTo(mail, 'root').join()).toContain('cull has been stopped by killlimit');
  expect(second.running).toBe(true);
  expect((await site.operator('reset', 'cull')).status).toBe(0);
  expect((await second.ended).signal).toBe('SIGTERM');
  await expect
    .poll(async () =>
      (await site.history('--action', 'kill', '--result', 'done')).map(({ instance }) => Number(instance)),
    )
    .toEqual([first.pid, second.pid]);

  const { hosts, streams } = await site.status();
  expect(hosts).toMatchObject([{ name: 'www1.example.org', silent: 0 }]);
  expect(streams[0]).toMatchObject({
    name: 'RANGER_OBSERVATIONS',
    retention: 7200,
    maxBytes: 64 * 2 ** 20,
    replicas: 1,
  });
  for (const service of [agent, evaluator, notifier]) service.kill('SIGTERM');
  expect((await Promise.all([agent.ended, evaluator.ended, notifier.ended])).map(({ status }) => status)).toEqual([
    0, 0, 0,
  ]);
});

test('an agent with a wrong clock spools through an outage and its own crash; notices go in order, stale repairs expire', async () => {
  const [site, mail] = [await fleet(['a']), await mailServer()];
  const { box } = site;
  const fix = box.script('fix', `echo ran >> ${box.path('ran')}`);
  box.rules(`${promptMail(mail)}
    Ruleset(f) collector(file) { Rule { name(${box.write('data', '')}) changed [restart(${fix})] mail(SIZE, ann) continue } Rule { log } }
    Message SIZE <<END size is $size END`);
  const YEAR = 365 * 86_400_000;
  const skew = box.write('skew', String(-YEAR));
  await site.server();
  const line = await cable(site.ports);
  site.evaluator();
  const notifier = site.notifier();
  let agent = site.agent('a', { via: line.url, skew });
  await expect.poll(() => notifier.actions.map(fate)).toContain('log');
  expect(Date.now() - Date.parse(notifier.actions[0].at)).toBeGreaterThan(YEAR - 1000);

  line.cut();
  const spooled = () => readdirSync(box.path('state-0/spool')).filter((file) => file.endsWith('.msg')).length;
  const someCycles = async () => {
    await expect.poll(spooled).toBeGreaterThan(0);
    await expect.poll(spooled).toBeGreaterThan(spooled() + 8);
  };
  for (const text of ['1', '22', '333']) {
    replace(box, 'data', text);
    await someCycles();
  }
  await crash(agent);
  replace(box, 'skew', String(-YEAR + 180_000)); // As though the outage had lasted three minutes.
  agent = site.agent('a', { via: line.url, skew });
  await someCycles();
  line.mend();

  const sizes = () =>
    mailsTo(mail, 'ann')
      .join('\n')
      .match(/size is \d+/g);
  await expect.poll(sizes).toEqual(['size is 1', 'size is 2', 'size is 3']);
  const restarts = () => notifier.actions.filter(({ action }) => action === 'restart').map(fate);
  expect([restarts(), box.read('ran')]).toEqual([Array(3).fill('restart held expired'), '']);
  await agent.said('caught up');

  replace(box, 'data', '4444');
  await expect.poll(sizes).toHaveLength(4);
  expect([restarts().at(-1), box.read('ran'), mailsTo(mail, 'root')]).toEqual(['restart done', 'ran\n', []]);
});

test('growth is remembered across evaluators, and a second notifier takes over the alerts and the digest', async () => {
  const [site, mail] = [await fleet(['a']), await mailServer()];
  const { box } = site;
  const rules = (wait) => `config { smtp(${mail.url}) maildomain(example.org) every(300ms) groupwait(${wait}) }
    Ruleset(f) collector(file) { Rule { name(${box.path('data')}) size(+1) log(GREW) continue } Rule { mail(ann) } }
    Message GREW <<END grew by $delta END`;
  box.write('data', '');
  box.rules(rules('1h'));
  await site.server();
  site.agent('a');
  const [evaluator, first] = [site.evaluator(), site.notifier()];
  await expect.poll(() => first.actions.map(fate)).toContain('mail held repeat');
  const second = site.notifier({ rules: box.write('second.rules', rules('0s')) });
  await second.said('standing by');

  // Stopped and not killed, so that it keeps the messages that it is sent, and later goes on with them.
  evaluator.kill('SIGSTOP');
  first.kill('SIGSTOP');
  appendFileSync(box.path('data'), '12345');
  site.evaluator();
  const growths = () =>
    [...first.actions, ...second.actions].filter(({ action }) => action === 'log').map(({ text }) => text);
  await expect.poll(growths).toEqual(['grew by 5']);

  evaluator.kill('SIGCONT');
  first.kill('SIGCONT');
  await first.said('no longer the active notifier');
  appendFileSync(box.path('data'), '678');
  await expect.poll(growths).toEqual(['grew by 5', 'grew by 3']);
  expect(second.actions.map(fate)).not.toContain('mail');
  await expect.poll(() => mailsTo(mail, 'ann')).toHaveLength(1);

  second.kill('SIGTERM');
  await expect.poll(() => first.stderr.match(/this is the active/g)).toHaveLength(2);
  expect(mailsTo(mail, 'ann')).toHaveLength(1);
});

test('an agent refuses a repair that its own rules exempt, until a reload; the difference is reported', async () => {
  const [site, mail] = [await fleet(['a']), await mailServer()];
  const { box } = site;
  const child = await box.sleeper();
  const rules = (exemption) => `${promptMail(mail)}
    Ruleset(hogs) collector(process) { ${exemption} Rule(cull) { name(${child.name}) kill } }`;
  box.rules(rules(''));
  await site.server();
  site.evaluator();
  const notifier = site.notifier();
  const agent = site.agent('a', { rules: box.write('old.rules', rules(`Rule { name(${child.name}) }`)) });

  await expect
    .poll(() => notifier.actions)
    .toContainEqual(
      expect.objectContaining({ outcome: 'failed', detail: expect.stringContaining('rules of a differ') }),
    );
  await expect.poll(() => mailsTo(mail, 'root').join()).toMatch(/the agent on a, .* differ from the notifier's/);
  expect(child.running).toBe(true);

  box.write('old.rules', rules(''));
  agent.kill('SIGHUP');
  expect((await child.ended).signal).toBe('SIGTERM');
  site.evaluator({ rules: box.write('new.rules', rules('Rule { user(nobody) }')) });
  await expect.poll(() => mailsTo(mail, 'root').join()).toMatch(/an evaluator has rules .* differ/);
});

test.each([
  ['agent', ['--dry-run'], []],
  ['notifier', [], ['--dry-run']],
])(
  'with --dry-run on the %s, nothing is repaired, sent or put in the history',
  async (_, agentFlags, notifierFlags) => {
    const [box, mail] = [sandbox(), await mailServer()];
    const [child, { url }] = [await box.sleeper(), await openNats(box)];
    box.rules(`${promptMail(mail)} Ruleset(r) collector(process) { Rule { name(${child.name}) kill mail(ann) log } }`);
    const launch = (role, ...flags) => box.launch(role, 'site.rules', '--nats', url, ...flags);
    launch('agent', '--state-dir', box.state, ...agentFlags);
    launch('evaluator');
    const notifier = launch('notifier', '--json', '--state-dir', 'logs', ...notifierFlags);

    await expect
      .poll(() => notifier.actions.map(fate))
      .toEqual(expect.arrayContaining(['kill', 'mail', 'log', 'log held repeat']));
    expect(notifier.actions.filter(({ rehearsal }) => !rehearsal)).toEqual([]);
    // The services that are not in a dry run have their starts in the history.
    const history = await box.sysranger('history', '--json', '--nats', url);
    expect(history.status).toBe(0);
    expect(history.actions.filter(({ action }) => action !== 'start' && action !== 'takeover')).toEqual([]);
    const dryRole = agentFlags.length > 0 ? 'agent' : 'notifier';
    expect(history.stdout).not.toContain(`the ${dryRole} started`);
    // A live notifier notes that the fleet has a ledger. Nothing else may be in its directory.
    const written = existsSync(box.path('logs')) ? readdirSync(box.path('logs')).sort() : [];
    expect([child.running, mail.tries]).toEqual([true, []]);
    expect(written).toEqual(agentFlags.length > 0 ? ['format', 'used-RANGER_LEDGER'] : []);
    expect(existsSync(box.state)).toBe(agentFlags.length === 0);
  },
);

test("the history has each service's start, and an agent's stop", async () => {
  const site = await fleet(['a']);
  site.box.rules('Ruleset(h) collector(host) every(500ms) { Rule { silent(gt,1h) log } }');
  await site.server();
  site.notifier();
  site.evaluator();
  const agent = site.agent('a');
  const texts = async (action) => (await site.history('--action', action)).map(({ text }) => text).join('\n');
  await expect.poll(() => texts('start')).toMatch(/the agent started/);
  await expect.poll(() => texts('start')).toMatch(/the evaluator started/);
  agent.kill('SIGTERM');
  await expect.poll(() => texts('stop')).toMatch(/the agent stopped/);
});
