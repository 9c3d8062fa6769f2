import { closeSync, existsSync, openSync, readdirSync, readFileSync, readlinkSync, utimesSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ruleset } from '../support/rig.ts';
import { COMMAND, canUnshare, fate, jsonLines, sandbox, start, uniqueName } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const nices = (pid) => readdirSync(`/proc/${pid}/task`).map((thread) => getPriority(Number(thread)));

describe('nice', () => {
  test('a busy child is reniced in every thread, once', async () => {
    const box = sandbox();
    const name = box.alias(process.execPath);
    const busy = start(box.path(name), [
      '-e',
      `process.title = '${name}'; console.error('ready'); for (const end = Date.now() + 60000; Date.now() < end; );`,
    ]);
    await busy.said('ready');
    box.rules(ruleset('process', `name(${name}) cpu(gt,2) nice(17) log`));

    expect((await box.once()).actions.map(fate)).toEqual(['nice done', 'log']);
    expect(nices(busy.pid).length).toBeGreaterThan(3);
    expect(new Set(nices(busy.pid))).toEqual(new Set([17]));
    expect(box.read('state/ranger.log')).toMatch(
      new RegExp(`process ${busy.pid} \\(${name}\\).*cpu\\(gt,2\\) at [\\d.]+\\. nice\\(17\\): set`),
    );

    box.rules(ruleset('process', `name(${name}) nice(17) mcons(info)`));
    expect((await box.once('--dry-run')).actions.map(fate)).toEqual(['nice held repeat', 'mcons']);
  });

  test('never raises a priority', async () => {
    const box = sandbox();
    const child = await box.sleeper();
    setPriority(child.pid, 19);
    box.rules(ruleset('process', `name(${child.name}) nice`));
    expect((await box.once()).actions.map(fate)).toEqual(['nice held repeat']);
    expect(nices(child.pid)).toEqual([19]);
  });
});

describe('kill and signal', () => {
  test('a child that ignores TERM is killed after the grace, and its owner is mailed', async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    const polite = await box.sleeper();
    const stubborn = await box.sleeper({ before: "trap '' TERM" });
    const bystander = await box.sleeper();
    box.rules(`config { killgrace(1s) smtp(${smtp.url}) maildomain(example.org) }
      ${ruleset('process', `name(${polite.name}, ${stubborn.name}) kill mail($user)`)}`);

    const { actions, status } = await box.once();
    expect(status).toBe(0);
    expect([(await polite.ended).signal, (await stubborn.ended).signal, bystander.running]).toEqual([
      'SIGTERM',
      'SIGKILL',
      true,
    ]);
    expect(actions.filter(({ instance }) => instance === String(stubborn.pid)).map(fate)).toEqual([
      'kill done',
      'mail',
    ]);
    expect(smtp.mails).toHaveLength(1);
    expect(smtp.mails[0].text).toContain('ignored TERM, and ended on KILL');
  });

  test('a process within its grace is left alone: it gets one TERM, however many cycles pass', async () => {
    const box = sandbox();
    const name = uniqueName();
    const child = start(
      box.script(name, `trap 'echo TERM >> ${box.path('terms')}' TERM; echo ready >&2; while :; do sleep 0.05; done`),
      [],
    );
    await child.said('ready');
    box.rules(`config { killgrace(3s) } ${ruleset('process', `name(${name}) kill(${child.pid})`)}`);
    const monitor = await box.run();
    expect((await child.ended).signal).toBe('SIGKILL');
    await expect.poll(() => monitor.actions.map(fate)).toContain('kill held repeat');
    expect(monitor.actions.map(fate).filter((one) => one === 'kill done')).toHaveLength(1);
    expect(box.read('terms')).toBe('TERM\n');
  });

  test('a dry run touches nothing and stores nothing', async () => {
    const box = sandbox();
    const child = await box.sleeper();
    const before = nices(child.pid);
    box.rules(ruleset('process', `name(${child.name}) nice(19) kill restart(touch ${box.path('ran')}) log`));
    expect((await box.once('--dry-run')).actions.map(fate)).toEqual(['nice', 'kill', 'restart', 'log']);
    expect([child.running, nices(child.pid), existsSync(box.path('ran')), existsSync(box.state)]).toEqual([
      true,
      before,
      false,
      false,
    ]);
  });

  test("a daemon's signal reaches all of its processes", async () => {
    const box = sandbox();
    const first = await box.sleeper();
    const second = await box.sleeper({ name: first.name });
    box.rules(ruleset('daemon', `name(${first.name}) number(eq,2) signal(USR1)`));
    expect((await box.once()).actions.map(fate)).toEqual(['signal done']);
    expect([(await first.ended).signal, (await second.ended).signal]).toEqual(['SIGUSR1', 'SIGUSR1']);
  });

  test('a target is a pid, a pid file or a name', async () => {
    const box = sandbox();
    const children = [await box.sleeper(), await box.sleeper(), await box.sleeper()];
    const file = box.write('a.pid', `${children[1].pid}\n`);
    box.rules(ruleset('system', `signal(HUP, ${children[0].pid}) signal(usr2, ${file}) kill(${children[2].name})`));
    expect((await box.once()).actions.map(fate)).toEqual(['signal done', 'signal done', 'kill done']);
    expect((await Promise.all(children.map(({ ended }) => ended))).map(({ signal }) => signal)).toEqual([
      'SIGHUP',
      'SIGUSR2',
      'SIGTERM',
    ]);
  });

  test('a pid file that is empty, holds 0 or -1, names a dead process or is stale signals nothing', async () => {
    const box = sandbox();
    const dead = await start('true', []).ended;
    const reused = await box.sleeper();
    const files = ['', '0\n', '-1\n', `${dead.pid}\n`, `${reused.pid}x`, `${reused.pid}\n`].map((text, i) =>
      box.write(`${i}.pid`, text),
    );
    utimesSync(files.at(-1), new Date(2020, 0), new Date(2020, 0));
    // CONT is harmless, should this test ever fail.
    box.rules(
      ruleset(
        'system',
        `${[...files, box.path('none.pid')].map((file) => `signal(CONT, ${file})`).join(' or ')} or log`,
      ),
    );
    const { actions } = await box.once();
    expect(actions.map(fate)).toEqual([...Array(7).fill('signal failed'), 'log']);
    expect(actions[5].detail).toContain('is stale');
  });

  test.runIf(process.getuid() === 0)("a pid file counts only if root or the target's owner owns it", async () => {
    const box = sandbox();
    const child = await box.sleeper();
    const file = box.write('a.pid', `${child.pid}\n`);
    await start('chown', ['65534', file]).ended;
    box.rules(ruleset('system', `kill(${file})`));
    expect((await box.once()).actions).toMatchObject([
      { outcome: 'failed', detail: expect.stringContaining('belongs neither') },
    ]);
    expect(child.running).toBe(true);
  });

  test('without /proc, a process is still found, checked and killed', async () => {
    const box = sandbox();
    const child = await box.sleeper();
    box.rules(ruleset('process', `name(${child.name}) nice(15) kill`));
    expect((await box.once('--no-procfs')).actions.map(fate)).toEqual(['nice done', 'kill done']);
    expect((await child.ended).signal).toBe('SIGTERM');
  });
});

describe('guards', () => {
  test('the monitor and its ancestors are refused, and what follows the kill does not happen', async () => {
    const box = sandbox();
    const [shell, node] = [box.alias('/bin/sh'), box.alias(process.execPath)];
    box.rules(ruleset('process', `name(${shell}, ${node}) {kill mail(ops)} or log`));
    const command = `${box.path(node)} ${COMMAND} once site.rules --json --state-dir state; exit $?`;
    const { actions, status } = await start(box.path(shell), ['-c', command], { cwd: box.dir }).ended;
    expect(status).toBe(0);
    expect(actions.map(fate).sort()).toEqual(['kill held protected', 'kill held protected', 'log', 'log']);
    expect(await box.history('--result', 'protected')).toHaveLength(2);
  });

  test('a dry run refuses pid 1 and every kernel thread of this host', async () => {
    const box = sandbox();
    box.rules(ruleset('process', 'nice(19)'));
    const { actions } = await box.once('--dry-run');
    const [{ instances }] = (await box.sysranger('collect', 'process', '--json')).actions;
    const guarded = new Set(instances.filter(({ pid, kernel }) => pid === 1 || kernel).map(({ pid }) => String(pid)));
    const fates = actions.filter(({ instance }) => guarded.has(instance)).map(({ held }) => held);
    expect(fates).toContain('protected');
    // Idle kernel workers end at any time.
    expect(fates.filter((held) => held !== 'protected' && held !== 'gone')).toEqual([]);
  });

  test('Protect spares a process from every repair', async () => {
    const box = sandbox();
    const [spared, other] = [await box.sleeper(), await box.sleeper()];
    box.rules(
      `Protect { name(${spared.name}) } ${ruleset('process', `name(${spared.name}, ${other.name}) [nice(19)] kill`)}`,
    );
    const { actions } = await box.once();
    expect(actions.filter(({ instance }) => instance === String(spared.pid)).map(fate)).toEqual([
      'nice held protected',
      'kill held protected',
    ]);
    expect([spared.running, (await other.ended).signal]).toEqual([true, 'SIGTERM']);
  });

  // In the next two, the rule first kills a helper, which does its work between the snapshot and the second kill.
  test('a process that has become another program since the snapshot is not signalled', async () => {
    const box = sandbox();
    const [before, helper, after] = [uniqueName(), uniqueName(), box.alias('/bin/sleep')];
    await start('mkfifo', [box.path('go')]).ended;
    const victim = start(
      box.script(before, `echo ready >&2; read x < ${box.path('go')}; exec ${box.path(after)} 300`),
      [],
    );
    const swap = `echo > ${box.path('go')}; until grep -q ${after} /proc/${victim.pid}/comm; do sleep 0.02; done; exit`;
    const blocker = start(box.script(helper, `trap '${swap}' TERM; echo ready >&2; while :; do sleep 0.05; done`), []);
    await Promise.all([victim.said('ready'), blocker.said('ready')]);
    box.rules(`config { killgrace(60s) } ${ruleset('process', `name(${before}) kill(${blocker.pid}) kill log`)}`);
    expect((await box.once()).actions.map(fate)).toEqual(['kill done', 'kill held gone']);
    expect(victim.running).toBe(true);
  });

  test.runIf(canUnshare)('a reused pid is not signalled', async () => {
    const box = sandbox();
    const [victim, helper] = [box.alias('/bin/sleep'), uniqueName()];
    // In a pid namespace of our own, the kernel can be told which pid to give out next.
    box.script(
      helper,
      `
      ./${victim} 300 & old=$!
      swap() {
        kill $old; wait $old
        while :; do
          echo $((old - 1)) > /proc/sys/kernel/ns_last_pid; ./${victim} 300 &
          [ $! = $old ] && break; kill $!; wait $!
        done
        until grep -q ${victim} /proc/$old/comm; do sleep 0.02; done
        exit
      }
      trap swap TERM; echo $old > victim; echo $$ > helper.pid
      while :; do sleep 0.05; done`,
    );
    box.rules(
      `config { killgrace(60s) } ${ruleset('process', `name(${victim}) kill(${box.path('helper.pid')}) kill log`)}`,
    );
    const script = `./${helper} & until [ -s helper.pid ]; do sleep 0.02; done
      ${process.execPath} ${COMMAND} once site.rules --json --state-dir state > actions
      cat /proc/$(cat victim)/stat`;
    const { stdout } = await start('unshare', ['-rmpf', '--kill-child', '--mount-proc', 'sh', '-c', script], {
      cwd: box.dir,
    }).ended;
    const pid = box.read('victim').trim();
    expect(jsonLines(box.read('actions')).map((action) => `${action.instance} ${fate(action)}`)).toEqual([
      `${pid} kill done`,
      `${pid} kill held gone`,
    ]);
    expect(stdout).toMatch(new RegExp(`^${pid} \\(${victim}\\) S`));
  });

  test('killlimit stops a rule, tells the administrator, outlasts a restart, and yields to a reset', async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    const name = uniqueName();
    const children = [];
    for (let i = 0; i < 4; i++) children.push(await box.sleeper({ name }));
    box.rules(`config { killlimit(2, 1s) smtp(${smtp.url}) admin(ops@example.org) }
      Ruleset(r) collector(process) { Rule(cull) { name(${name}) kill } }`);

    expect((await box.once()).actions.map(fate).sort()).toEqual([
      'kill done',
      'kill done',
      'kill held limit',
      'kill held limit',
    ]);
    expect(smtp.mails).toMatchObject([
      { rcpt: ['ops@example.org'], text: expect.stringContaining('cull has been stopped by killlimit') },
    ]);
    await box.sysranger('reset', 'another', '--state-dir', box.state);
    expect((await box.once()).actions.map(fate)).toEqual(['kill held limit', 'kill held limit']);
    expect(children.filter(({ running }) => running)).toHaveLength(2);

    await box.sysranger('reset', 'r/cull', '--state-dir', box.state);
    expect((await box.once()).actions.map(fate)).toEqual(['kill done', 'kill done']);
    expect(smtp.mails).toHaveLength(1);
  });

  test('a kill that a crash cut off is reported as interrupted, and is not done again', async () => {
    const box = sandbox();
    const name = uniqueName();
    const child = start(
      box.script(name, `trap 'echo TERM >> ${box.path('terms')}' TERM; echo ready >&2; while :; do sleep 0.05; done`),
      [],
    );
    await child.said('ready');
    const flag = box.write('flag', '');
    box.rules(`config { killgrace(60s) } ${ruleset('system', `test(-f ${flag}) kill(${child.pid}) or log`)}`);
    const monitor = box.launch('once', 'site.rules', '--state-dir', box.state);
    await expect.poll(() => box.read('terms')).toBe('TERM\n');
    monitor.kill('SIGKILL');
    await monitor.ended;
    await start('rm', [flag]).ended;

    expect((await box.once()).actions.map(fate)).toEqual(['kill interrupted', 'log']);
    expect([box.read('terms'), child.running]).toEqual(['TERM\n', true]);
  });
});

describe('restart', () => {
  test('a missing daemon is restarted, outlives the monitor, and inherits no secret or descriptor', async () => {
    const box = sandbox();
    const name = box.alias('/bin/sleep');
    box.script(`bin/start-${name}`, `echo "$$ $1" > ${box.path('started')}; exec ${box.path(name)} 120`);
    box.rules(`config { path(${box.path('bin')}:/usr/bin:/bin) }
      ${ruleset('daemon', `name(${name}) number(lt,1) restart(start-${name} "two words") or page(admin)`)}`);
    const lock = openSync(box.write('wrapper.lock', ''), 'r');
    const stdio = ['ignore', 'pipe', 'pipe', ...Array(47).fill('ignore'), lock];
    const env = { ...process.env, SMTP_PASSWORD: 'hunter2' };
    const { actions } = await start(
      process.execPath,
      [COMMAND, 'once', 'site.rules', '--json', '--state-dir', 'state'],
      { cwd: box.dir, stdio, env },
    ).ended;
    closeSync(lock);
    await expect.poll(() => box.read('started')).toMatch(/^\d+ two words\n$/);
    const pid = Number.parseInt(box.read('started'), 10);
    onTestFinished(() => void process.kill(pid));

    expect(actions.map(fate)).toEqual(['restart done']);
    await expect.poll(() => readFileSync(`/proc/${pid}/comm`, 'utf8')).toBe(`${name}\n`);
    expect(readFileSync(`/proc/${pid}/environ`, 'utf8')).not.toContain('hunter2');
    await expect
      .poll(() => readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`)))
      .toEqual(['/dev/null', ...Array(2).fill(expect.stringMatching(/\/fifo \(deleted\)$/))]);
    expect(readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ')[5]).toBe(String(pid));
    expect((await box.once()).actions).toEqual([]);
  });

  test('a restart that fails pages, and so does one that has been given up', async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    const name = uniqueName();
    const starter = box.script('starter', `echo try >> ${box.path('tries')}`);
    const rules = (program) =>
      box.rules(`config { restartgrace(0s) restartlimit(2, 1h) smtp(${smtp.url}) }
      ${ruleset('daemon', `name(${name}) number(lt,1) restart(${program}) or page(admin@example.org)`)}`);

    rules(box.path('no-such-program'));
    expect((await box.once()).actions.map(fate)).toEqual(['restart failed', 'page']);
    rules(starter);
    expect((await box.once()).actions.map(fate)).toEqual(['restart failed', 'page']);
    expect((await box.once()).actions.map(fate)).toEqual(['restart failed', 'page held repeat']);
    expect((await box.once()).actions).toMatchObject([
      { held: 'limit', detail: expect.stringContaining('given up after 2 restarts') },
      { action: 'page', held: 'repeat' },
    ]);
    expect(box.read('tries')).toBe('try\ntry\n');
    expect(smtp.mails.map(({ text }) => text)).toEqual([
      expect.stringContaining('found no unit'),
      expect.stringContaining('left no daemon running'),
    ]);
  });
});
