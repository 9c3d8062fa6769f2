import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { partitionOf } from '../../packages/protocol/src/index.ts';
import { daemonBox } from '../support/daemons.ts';
import { crash, healthOf } from '../support/nats.ts';
import { countedDaemon, flowing, replaceFile, runningFleet } from '../support/running-fleet.ts';
import { fate, ROOT, sandbox, uniqueName } from '../support/sandbox.ts';
import { closedPort, silentServer } from '../support/servers.ts';

const keepRunning = ({ name, script }) =>
  `Ruleset(daemons) collector(daemon) { Rule(keep) { name(${name}) number(lt,1) { restart(${script}) mail(restarted) } or mail(failed) } }`;

/** A fleet that has started a daemon once. */
async function fleetWithDaemon(settings, more = '') {
  const box = daemonBox();
  const daemon = countedDaemon(box);
  execFileSync(daemon.script);
  return Object.assign(await runningFleet(() => keepRunning(daemon) + more, `restartgrace(1s) ${settings}`, box), {
    daemon,
  });
}

describe('the backlog of an outage', () => {
  test.each([90, 900])('restarts a daemon that died once only once, after %i seconds', async (seconds) => {
    const { daemon, line, skip, someCycles, flowing: caughtUp, mails } = await fleetWithDaemon('');
    line.cut();
    await daemon.kill();
    for (let step = 0; step < 3; step++) {
      await someCycles();
      skip(seconds / 3);
    }
    await someCycles();
    line.mend();
    await expect.poll(() => mails('restarted')).toHaveLength(1);
    await caughtUp();
    expect([daemon.copies(), daemon.starts(), mails('failed')]).toEqual([1, 2, []]);
  });

  test('does nothing about what was mended by hand meanwhile', async () => {
    const unique = uniqueName();
    const running = await fleetWithDaemon(
      '',
      `Ruleset(strays) collector(process) { Rule { name(${unique}) kill or mail(failed) } }`,
    );
    const { box, daemon, line, skip, someCycles, mails, notifier } = running;
    line.cut();
    await daemon.kill();
    const stray = await box.sleeper({ name: unique });
    await someCycles();
    skip(600);
    await someCycles();
    execFileSync(daemon.script);
    await crash(stray);
    await someCycles();
    line.mend();
    await running.flowing();
    const repairs = () => [...new Set(notifier.actions.filter(({ label }) => label !== 'pulse').map(fate))].sort();
    await expect.poll(repairs).toEqual(['kill held gone', 'restart held gone']);
    expect([daemon.copies(), daemon.starts(), running.mail.mails.length, mails('failed')]).toEqual([1, 2, 0, []]);
  });

  test('is held by a silence that was in force at the time, though it is over now', async () => {
    const running = await runningFleet(
      (box) => `Ruleset(f) collector(file) { Rule { name(${box.write('data', '')}) size(gt,0) mail(ann) } }`,
      'settle(0s)',
    );
    const { site, box, line, someCycles, mails, notifier } = running;
    const [{ id }] = (await site.operator('silence', 'add', '--rule', 'f', '--reason', 'work', '--json')).actions;
    line.cut();
    replaceFile(box, 'data', 'full');
    await someCycles();
    replaceFile(box, 'data', '');
    await someCycles();
    expect(await site.operator('silence', 'end', id)).toMatchObject({ status: 0 });
    line.mend();
    await expect.poll(() => notifier.actions.map(fate)).toContain('mail held silenced');
    await running.flowing();
    expect(mails('ann')).toEqual([]);
    replaceFile(box, 'data', 'full again');
    await expect.poll(() => mails('ann')).toHaveLength(1);
  });
});

describe('with standalone', () => {
  const away = {
    bus: ({ line }) => line.cut() ?? line.mend,
    evaluator: ({ site, evaluator }) => crash(evaluator).then(() => site.evaluator),
    async notifier(running) {
      running.notifier.kill('SIGTERM');
      await running.notifier.ended;
      return () => (running.notifier = running.site.notifier());
    },
  };

  test.each(Object.keys(away))(
    'an agent repairs its host once while the %s is away, and the notice follows',
    async (part) => {
      const running = await fleetWithDaemon('standalone(2s)');
      const { daemon, agent, site, mails } = running;
      const bringBack = await away[part](running);
      await daemon.kill();
      await expect.poll(() => agent.actions).toMatchObject([{ outcome: 'done' }]);
      await expect.poll(() => running.box.read('state-0/repairs.ledger')).toContain('(standalone)');
      expect([daemon.copies(), mails('restarted')]).toEqual([1, []]);

      // The outage is a long one, and the agent does not live through it.
      await crash(agent);
      running.skip(3600);
      const next = running.startAgent('--listen', '0');
      const health = await healthOf(next);
      await expect.poll(health).toContain('the fleet has not answered');
      bringBack();
      await expect.poll(() => mails('restarted')).toHaveLength(1);
      await expect.poll(health).toBe('ok');
      const made = (await site.history('--action', 'restart')).filter(({ outcome }) => outcome);
      expect(made).toMatchObject([{ outcome: 'done', detail: expect.stringContaining('(standalone)') }]);
      expect([daemon.copies(), daemon.starts(), mails('failed'), mails('root')]).toEqual([1, 2, [], []]);
    },
  );

  test('an agent keeps to the silences that it was last sent', async () => {
    const running = await fleetWithDaemon('standalone(1s)');
    const { daemon, agent, site, box, line, someCycles } = running;
    await site.operator('silence', 'add', '--rule', 'keep', '--reason', 'upgrading the shop');
    await expect.poll(() => box.read('state-0/repairs.ledger')).toContain('upgrading the shop');
    line.cut();
    await daemon.kill();
    await agent.said('now makes its repairs standalone');
    await someCycles();
    expect([daemon.copies(), daemon.starts()]).toEqual([0, 1]);
  });
});

test('of two machines with one name only the broken one is repaired, and the administrator is told', async () => {
  const { site, box, mails, write, agent, evaluator, notifier } = await runningFleet(() => '');
  const fix = box.script('fix', `echo $PPID >> ${box.path('repaired')}`);
  // The second machine is the broken one. Only its agent has the option.
  const rules = (options) =>
    `config { optsfile(${options}) } Ruleset(s) collector(system) { Rule { option(broken) run(${fix}) } }`;
  write(rules(box.write('well', '')));
  for (const service of [notifier, agent, evaluator]) {
    service.kill('SIGHUP');
    await service.said('reloaded');
  }
  const twin = site.agent('a', {
    rules: write(rules(box.write('unwell', 'broken\n')), 'twin.rules'),
    flags: ['--state-dir', 'twin', '--json'],
  });
  await expect.poll(() => mails('root').join()).toContain('two or more agents report as a');
  await expect.poll(() => twin.actions).toMatchObject([{ outcome: 'done' }]);
  await flowing(notifier);
  // The healthy agent has not even answered for its twin.
  expect(notifier.actions.map(fate)).not.toContain('run held gone');
  expect([agent.actions, box.read('repaired').trim().split('\n').length]).toEqual([[], 1]);
});

describe('no order of reloading loses a notice', () => {
  const rules = (box, to) =>
    `Ruleset(logs) collector(file) { Rule { name(${box.path('app.log')}) match(panic) mail(${to}) } }`;
  const start = () => runningFleet((box) => box.write('app.log', '') && rules(box, 'first'));
  const reload = async (service) => {
    const count = () => service.stderr.split('reloaded').length;
    const before = count();
    service.kill('SIGHUP');
    await expect.poll(count).toBe(before + 1);
  };

  test('when the notifier is reloaded twice, and then replaced', async () => {
    const running = await start();
    const { site, box, write, notifier, mails } = running;
    for (const to of ['second', 'third']) {
      write(rules(box, to));
      await reload(notifier);
    }
    notifier.kill('SIGTERM');
    await notifier.ended;
    running.notifier = site.notifier();
    await running.flowing();
    appendFileSync(box.path('app.log'), 'panic one\n');
    await expect.poll(() => mails('first')).toEqual([expect.stringContaining('panic one')]);
  });

  test('when the evaluator is reloaded first', async () => {
    const { box, write, evaluator, notifier, mails } = await start();
    write(rules(box, 'second'));
    await reload(evaluator);
    appendFileSync(box.path('app.log'), 'panic one\n');
    await expect.poll(() => mails('root').join()).toContain('it waits until the notifier is reloaded');
    await reload(notifier);
    await expect.poll(() => mails('second')).toEqual([expect.stringContaining('panic one')]);
  });
});

test('nothing comes twice when the server forgets how far the evaluators had read', async () => {
  const running = await runningFleet(
    (box) => `Ruleset(logs) collector(file) { Rule { name(${box.write('app.log', '')}) match(panic) mail(bob) } }`,
  );
  const { site, box, mails } = running;
  // More runs of the agent than a cursor remembers.
  for (let run = 1; run <= 6; run++) {
    appendFileSync(box.path('app.log'), `panic ${run}\n`);
    await expect.poll(() => mails('bob').at(-1)).toContain(`panic ${run}`);
    running.agent.kill('SIGTERM');
    await running.agent.ended;
    running.agent = running.startAgent();
  }
  await crash(running.evaluator);
  const { jsm } = await site.client('evaluator');
  await jsm.consumers.delete('RANGER_OBSERVATIONS', `partition-${partitionOf('a')}`);
  site.evaluator();
  appendFileSync(box.path('app.log'), 'panic 7\n');
  await expect.poll(() => mails('bob').at(-1)).toContain('panic 7');
  expect(mails('bob').flatMap((text) => [...new Set(text.match(/panic \d/g))])).toEqual(
    [1, 2, 3, 4, 5, 6, 7].map((run) => `panic ${run}`),
  );
});

test("nothing comes twice when an agent's state is restored from an old copy", async () => {
  const running = await runningFleet(
    (box) => `Contact(ann) { mail(ann) resolved }
      Ruleset(logs) collector(file) { Rule { name(${box.write('app.log', '')}) match(panic) mail(bob) } }
      Ruleset(f) collector(file) {
        Rule(old) { name(${box.write('old', '')}) size(gt,0) mail(ann) }
        Rule(new) { name(${box.write('new', '')}) size(gt,0) mail(ann) }
      }`,
    'settle(0s)',
  );
  const { box, line, someCycles, mails } = running;
  const restart = async (meanwhile) => {
    running.agent.kill('SIGTERM');
    await running.agent.ended;
    meanwhile?.();
    running.agent = running.startAgent();
  };
  line.cut();
  replaceFile(box, 'old', 'fault');
  await someCycles();
  await restart(() => cpSync(box.path('state-0'), box.path('backup'), { recursive: true, preserveTimestamps: true }));
  line.mend();
  await running.flowing();
  replaceFile(box, 'old', '');
  replaceFile(box, 'new', 'fault');
  appendFileSync(box.path('app.log'), 'panic one\n');
  await expect
    .poll(() => [
      mails('ann')
        .join()
        .match(/rule old|Resolved|rule new|\/new/gi)?.length > 2,
      mails('bob').length,
    ])
    .toEqual([true, 1]);
  // The evaluator remembers only an agent's last few runs.
  for (let i = 0; i < 4; i++) await restart().then(running.flowing);
  const before = [mails('ann'), mails('bob')];

  await restart(() => {
    rmSync(box.path('state-0'), { recursive: true });
    cpSync(box.path('backup'), box.path('state-0'), { recursive: true, preserveTimestamps: true });
  });
  await expect.poll(() => mails('root').join()).toMatch(/older than those already evaluated/);
  await expect.poll(() => mails('root').join()).toMatch(/was restored or moved/);
  await running.flowing();
  expect([mails('ann'), mails('bob')]).toEqual(before);
  expect(running.notifier.actions.filter(({ ruleset }) => ruleset === 'logs')).toHaveLength(1);
});

describe("when the server's storage is wiped", () => {
  async function wipe({ site, box, server }) {
    await crash(server);
    rmSync(box.path('fleet/data'), { recursive: true });
    await site.server();
  }

  test('a running notifier says so, and puts back the silences, the alerts and the hosts', async () => {
    const running = await runningFleet(
      () => `Contact(ann) { mail(ann) resolved }
        Ruleset(s) collector(system) { Rule(up) { uptime(gt,0) for(3s) mail(ann) } Rule(hushed) { for(1h) mail(bob) } }`,
      'settle(1s)',
    );
    const { site, box, mails } = running;
    await box.sysranger('fleet', 'add-host', 'b');
    running.server.kill('SIGHUP');
    const doomed = box.launch(
      'agent',
      'site.rules',
      '--nats',
      site.url,
      '--creds',
      'fleet/hosts/b.creds',
      '--state-dir',
      'b',
    );
    const standby = site.notifier({ flags: ['--host', 'standby'] });
    await site.operator('silence', 'add', '--rule', 'hushed', '--reason', 'work');
    await expect.poll(() => mails('ann').join()).toMatch(/host a .*host b |host b .*host a /s);
    await standby.said('standing by');
    await crash(doomed);
    const known = async () => {
      const [{ alerts, silences, hosts }] = (await site.operator('status', '--json')).actions;
      return [alerts, silences]
        .map((list) => list.map(({ id }) => id).sort())
        .concat([hosts.map(({ name }) => name).sort()]);
    };
    await expect.poll(async () => (await known()).map(({ length }) => length)).toEqual([4, 1, 2]);
    const before = await known();
    const told = mails('ann');
    expect(before.map(({ length }) => length)).toEqual([4, 1, 2]);

    await wipe(running);
    await expect.poll(() => mails('root').join()).toContain('The notifier has put back the open alerts');
    // The rule's timer starts again. That is no reason for an all-clear, or for a second mail once it has run out.
    const since = Date.now();
    await expect
      .poll(() => running.notifier.actions.some(({ label, at }) => label === 'up' && Date.parse(at) > since))
      .toBe(true);
    expect([await known(), mails('ann')]).toEqual([before, told]);
  });

  test('a notifier that starts afterwards says what is gone', async () => {
    const running = await runningFleet(() => '');
    await crash(running.notifier);
    await wipe(running);
    running.site.notifier();
    await expect.poll(() => running.mails('root').join()).toContain('No notifier was running to put it back');
  });
});

test('a notifier that was frozen and deposed sets no verdict aside when it resumes', async () => {
  const running = await runningFleet(
    (box) => `Ruleset(f) collector(file) every(100ms) { Rule { name(${box.write('data', '')}) changed mail(ann) } }`,
  );
  const { site, box, notifier: deposed } = running;
  const changing = setInterval(() => appendFileSync(box.path('data'), 'x'), 50);
  deposed.kill('SIGSTOP');
  running.notifier = site.notifier();
  await running.flowing().finally(() => clearInterval(changing));
  deposed.kill('SIGCONT');
  await deposed.said('standing by');
  await running.flowing();
  expect([(await site.status()).setAside, deposed.stderr.includes('set aside'), running.mails('root')]).toEqual([
    0,
    false,
    [],
  ]);
});

test('no socket is left open to a server that accepts and says nothing', async () => {
  const box = sandbox();
  box.rules('Ruleset(s) collector(system) { Rule { log } }');
  const server = await silentServer();
  const evaluator = box.launch('evaluator', 'site.rules', '--nats', `127.0.0.1:${server}`);
  const sockets = () =>
    readdirSync(`/proc/${evaluator.pid}/fd`).flatMap((fd) => {
      try {
        return /^socket:.*/.exec(readlinkSync(`/proc/${evaluator.pid}/fd/${fd}`)) ?? [];
      } catch {
        return [];
      }
    });
  await evaluator.said('trying again');
  const seen = new Set(sockets());
  const atFirst = seen.size;
  const countSeen = () => sockets().reduce((all, one) => all.add(one), seen).size;
  await expect.poll(countSeen).toBeGreaterThanOrEqual(atFirst + 2);
  expect(sockets().length).toBeLessThanOrEqual(atFirst + 1);
});

test("an agent knows a mark of version 1 that is not its own directory's, and its own after a crash", async () => {
  const box = sandbox();
  box.rules(`Ruleset(logs) collector(file) { Rule { name(${box.write('app.log', '')}) match(panic) log } }`);
  const bus = `127.0.0.1:${await closedPort()}`;
  const saysCopied = async () => {
    const agent = box.launch('agent', 'site.rules', '--nats', bus, '--state-dir', 'state');
    await agent.said('watching');
    await expect
      .poll(() => readdirSync(box.path('state/tails')).filter((name) => name.endsWith('.json')))
      .toHaveLength(1);
    await crash(agent);
    return agent.stderr.includes('was restored or moved');
  };
  expect([await saysCopied(), await saysCopied()]).toEqual([false, false]);
  cpSync(`${ROOT}/test/stored/mark-1`, box.path('state/mark'));
  expect(await saysCopied()).toBe(true);
});
