import { afterEach, expect, test } from 'vitest';
import { jsonLines } from '../support/sandbox.ts';
import { guest, unitProperty } from './support/guest.ts';
import { addUnits, cycles, fates, history, RULES, removeUnits, startMonitor, ticker } from './support/monitor.ts';

const IDLE = 'ExecStart=/bin/sleep 1000';
const CONFIG = 'config { every(3s) restartgrace(0s) }';
const stateOf = (unit) => unitProperty(unit, 'ActiveState');
const watch = (...rules) =>
  startMonitor(`${CONFIG} Ruleset(units) collector(unit) { ${rules.join('\n')} } ${ticker('unit', 'name(dbus)')}`);

afterEach(removeUnits);

test('the collector gives each state, aliases, other types of unit, and the measures', async () => {
  await addUnits({
    busy: `CPUQuota=30%\nExecStart=/usr/bin/perl -e "vec($x, 40 * 2**20, 8) = 1; 1 while 1"`,
    broken: 'ExecStart=/bin/false',
    stopped: IDLE,
    starting: `Type=notify\nTimeoutStartSec=1h\n${IDLE}`,
    flapping: `Restart=always\nRestartSec=0\n${IDLE}`,
  });
  await guest.sh(`systemctl start t-busy t-broken t-flapping; systemctl start --no-block t-starting
    systemctl kill t-flapping; sleep 3`);
  await guest.write(
    RULES,
    'Ruleset(u) collector(unit) { Rule { name(t-stopped, t-absent, sshd, dbus.socket) cpu(gt,1) size(gt,1) restarts(gt,1) log } }',
  );
  const [{ instances }] = jsonLines(await guest.sh(`sysranger collect unit --json --rules ${RULES}`));
  const units = Object.fromEntries(instances.map((one) => [one.name, one]));
  expect(units).toMatchObject({
    't-busy': { up: true, down: false, failed: false, restarts: 0 },
    't-broken': { up: false, down: true, failed: true },
    't-stopped': { up: false, down: true, failed: false, exists: true },
    't-absent': { down: true, exists: false },
    't-starting': { up: false, down: false, failed: false },
    't-flapping': { up: true, restarts: 1 },
    ssh: { up: true, aliases: 'sshd' },
    'dbus.socket': { up: true },
    nginx: { up: true },
  });
  expect(instances.filter(({ name }) => /\.(mount|slice|target)$/.test(name))).toEqual([]);
  expect(units['t-busy'].cpu).toSatisfy((cpu) => cpu > 15 && cpu < 45);
  expect(units['t-busy'].size / 2 ** 20).toSatisfy((size) => size > 40 && size < 60);
});

test('a dead sshd is seen and restarted while a session that has its name stays open', async () => {
  await guest.write('/run/systemd/system/ssh.service.d/test.conf', '[Service]\nRestart=no\n');
  await guest.sh('systemctl daemon-reload');
  const session = guest.run('touch /tmp/in; until [ -e /tmp/out ]; do sleep 1; done; echo still here', { user: 'ann' });
  await expect.poll(async () => (await guest.run('test -e /tmp/in')).status).toBe(0);
  await startMonitor(`${CONFIG}
    Daemon(listener) { pidfile(/run/sshd.pid) }
    Ruleset(d) collector(daemon) {
      Rule(by-name) { name(sshd) number(lt,1) log }
      Rule(by-block) { name(listener) number(lt,1) log } }
    Ruleset(u) collector(unit) { Rule(by-unit) { name(sshd) failed for(6s) restart(sshd) } }`);
  await guest.sh('kill -9 $(systemctl show --value -p MainPID ssh)');
  await expect.poll(() => fates('by-unit')).toEqual(['restart done']);
  expect([await fates('by-name'), await fates('by-block')]).toEqual([[], ['log']]);
  expect(await guest.sh('touch /tmp/out; echo in', { user: 'bob' })).toBe('in\n');
  expect((await session).stdout).toBe('still here\n');
  await guest.sh('rm -r /tmp/in /tmp/out /run/systemd/system/ssh.service.d');
});

test('a unit that is masked, was stopped on purpose or is still starting is left alone', async () => {
  await addUnits({ stopped: IDLE, wanted: IDLE, starting: `Type=notify\nTimeoutStartSec=1h\n${IDLE}` });
  await guest.sh('systemctl mask t-masked; systemctl start --no-block t-starting');
  const starting = await unitProperty('t-starting', 'InvocationID');
  await startMonitor(`${CONFIG} ${ticker('unit', 'name(dbus)')}
    Ruleset(units) collector(unit) {
      Rule(masked) { name(t-masked) down restart(t-masked) }
      Rule(stopped) { name(t-stopped) failed restart(t-stopped) }
      Rule(wanted) { name(t-wanted) down restart(t-wanted) }
      Rule(starting) { name(t-starting) down restart(t-starting) } }
    Ruleset(daemons) collector(daemon) { Rule(impatient) { name(t-absent) number(lt,1) restart(t-starting) } }`);
  await expect.poll(() => fates('wanted')).toEqual(['restart done']);
  await cycles(3);
  expect(await Promise.all(['t-masked', 't-stopped', 't-wanted', 't-starting'].map(stateOf))).toEqual([
    'inactive',
    'inactive',
    'active',
    'activating',
  ]);
  expect(await unitProperty('t-starting', 'InvocationID')).toBe(starting);
  expect([await fates('stopped'), await fates('starting'), new Set(await fates('masked'))]).toEqual([
    [],
    [],
    new Set(['restart held protected']),
  ]);
  expect(await history({ label: 'impatient' }, 'repeats')).toContainEqual(
    expect.objectContaining({ detail: expect.stringContaining('is starting or stopping') }),
  );
  expect((await history({ action: 'trouble' })).map(({ text }) => text)).toEqual([
    't-masked.service is masked, so it is not restarted',
  ]);
});

test('a restart fails if it matches no unit or the unit ends, and says what the unit printed', async () => {
  await addUnits({
    broken: 'ExecStart=/bin/sh -c "echo cannot open config; exit 3"',
    'pool1-fpm': IDLE,
    'pool2-fpm': IDLE,
  });
  await guest.sh('systemctl start t-broken t-pool1-fpm t-pool2-fpm');
  const pools = () => Promise.all(['t-pool1-fpm', 't-pool2-fpm'].map((unit) => unitProperty(unit, 'MainPID')));
  const before = await pools();
  await watch(
    'Rule(none) { name(nginx) restart(php*-fpm) }',
    'Rule(broken) { name(t-broken) failed restart(t-broken) or log }',
    'Rule(pools) { name(ssh) restart(t-pool*-fpm) }',
  );
  await expect.poll(() => fates('broken')).toContain('log');
  await expect.poll(() => fates('pools')).toContain('restart done');
  expect((await history({ label: 'none' }))[0]).toMatchObject({
    outcome: 'failed',
    detail: expect.stringContaining('php*-fpm'),
  });
  expect((await history({ label: 'broken' })).slice(0, 2)).toMatchObject([
    { outcome: 'failed', detail: expect.stringContaining('cannot open config') },
    { action: 'log', text: expect.stringContaining('cannot open config') },
  ]);
  expect((await pools()).filter((pid) => before.includes(pid))).toEqual([]);
});

test("a unit that hit systemd's start limit is restarted once its fault is mended", async () => {
  await addUnits({
    limited: `Restart=always\nRestartSec=0\nStartLimitInterval=1h\nStartLimitBurst=2\nExecStart=/bin/sh -c "test -e /run/t-mended && exec sleep 1000"`,
  });
  await guest.sh('rm -f /run/t-mended; systemctl start t-limited');
  await expect.poll(() => stateOf('t-limited')).toBe('failed');
  expect((await guest.run('touch /run/t-mended; systemctl restart t-limited')).status).not.toBe(0);
  await watch('Rule(limited) { name(t-limited) failed restart(t-limited) }');
  await expect.poll(() => fates('limited')).toEqual(['restart done']);
  expect(await stateOf('t-limited')).toBe('active');
});

test("a program gets a scope, its user's groups, and none of the monitor's priority or protection", async () => {
  await guest.write('/opt/shop.pl', '#!/usr/bin/env perl\nsleep 1000;\n', 0o755);
  await guest.sh('usermod -aG adm cat');
  await startMonitor(`${CONFIG} ${ticker('daemon', 'name(shop)')}
    Daemon(shop) { cmd(perl /opt/shop.pl) user(cat) start(/opt/shop.pl) as(cat) }
    Ruleset(d) collector(daemon) { Rule(shop) { name(shop) number(lt,1) restart(shop) } }`);
  await expect.poll(() => fates('shop')).toEqual(['restart done']);
  await cycles(2);
  const about = (pid) =>
    guest.sh(`cat /proc/${pid}/cgroup /proc/${pid}/oom_score_adj; ps -o ni=,user=,supgrp= -p ${pid} | xargs`);
  expect(await about('$(systemctl show --value -p MainPID sysranger)')).toMatch(/\n-\d+\n-\d+ root/);
  await guest.sh('systemctl stop sysranger; gpasswd -d cat adm');
  const copies = (await guest.sh("pgrep -xf 'perl /opt/shop.pl'")).trim().split('\n');
  expect(copies).toHaveLength(1);
  expect(await about(copies[0])).toMatch(/^0::\/system.slice\/sysranger-shop.pl-\w+\.scope\n0\n0 cat adm,cat\n$/);
});

test('init writes unit rules that pass check, leave a stopped unit alone, and see one that fails', async () => {
  await guest.sh(`sysranger init --force ${RULES}; sysranger check --strict ${RULES}`);
  const text = await guest.read(RULES);
  expect(text).toMatch(/name\(nginx\) failed restart\(nginx\) dryrun/);
  expect(text).toMatch(/name\(ssh\) failed restart\(ssh\) dryrun/);
  const restarts = async () =>
    jsonLines(await guest.sh(`sysranger once ${RULES} --dry-run --json`)).filter(({ action }) => action === 'restart');
  await guest.sh('systemctl stop nginx');
  expect(await restarts()).toEqual([]);
  await guest.sh('systemctl start nginx; systemctl kill -s KILL nginx');
  await expect.poll(() => stateOf('nginx')).toBe('failed');
  expect(await restarts()).toMatchObject([{ instance: 'nginx', held: 'dryrun' }]);
  await guest.sh('systemctl restart nginx');
});
