// The shipped policy against real hogs, with bystanders: who is hit, and who is told what.

import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { ROOT } from '../support/sandbox.ts';
import { shares } from './support/cpu.ts';
import { guest, unitProperty } from './support/guest.ts';
import { cycles, history, startMonitor, ticker } from './support/monitor.ts';

// These are all the changes to the shipped file. The messages keep their words, so they still speak of four cores.

const FASTER = [['every(30s)', 'every(3s) groupwait(2s)']];

/** The guest has 1.5G of memory, and not 128G. */
const LESS_MEMORY = [
  ['size(gt,4G)', 'size(gt,200M)'],
  ['size(gt,1G)', 'size(gt,100M)'],
];

/** Seconds in place of minutes, and a twentieth of each figure, since the hog competes for one core. */
const LESS_CPU = [
  ['average(cpu, 10m, gt, 400)', 'average(cpu, 40s, gt, 20)'],
  ['average(cpu, 3m, gt, 400)', 'average(cpu, 12s, gt, 20)'],
  ['cpu(gt,50)', 'cpu(gt,2.5)'],
  ['cpu=300%', 'cpu=15%'],
  ['cpu=200%', 'cpu=10%'],
  ['cpu=100%', 'cpu=5%'],
];

const MAILBOXES = '/var/mail';
const protect = { protect: true };

async function startPolicy(changes) {
  const [shipped] = readFileSync(`${ROOT}/examples/login-node.rules`, 'utf8').split('\nTest(');
  let rules = shipped;
  for (const [figure, scaled] of [...FASTER, ...changes]) {
    expect(rules).toContain(figure);
    rules = rules.replaceAll(figure, scaled);
  }
  await startMonitor(`${rules}\n${ticker('process', 'name(systemd) uid(eq,0)')}`);
  await cycles(1);
}

/** Each is a perl program that notes its pid in /tmp/pids, under the name in its first argument. */
const PROGRAMS = {
  editor: 'vec($text, 25e6, 8) = 1; $text =~ tr/\\0/a/; sleep 3000',
  spin: '1 while 1',
  // It takes memory until the host has the per cent in its second argument in use, and slows to 5M a second near the end.
  leak: `sub used { open my $f, '/proc/meminfo'; my %m = map { /(\\w+):\\s+(\\d+)/ } <$f>; 100 - 100 * $m{MemAvailable} / $m{MemTotal} }
    while (1) {
      my $used = used();
      vec($held[@held], $used < 85 ? 2e7 : 1e6, 8) = 1 if $used < $ARGV[1];
      select undef, undef, undef, 0.2 if $used > 85;
    }`,
};

const pidOf = (name) => guest.read(`/tmp/pids/${name}`).catch(() => '');

async function started(name) {
  await expect.poll(() => pidOf(name)).not.toBe('');
  return pidOf(name);
}

const isAlive = (pid) =>
  guest.read(`/proc/${pid}/stat`).then(
    (stat) => !stat.includes(') Z '),
    () => false,
  );
const niceOf = async (pid) => Number((await guest.read(`/proc/${pid}/stat`)).split(') ')[1].split(' ')[16]);
const cgroupOf = async (pid) => (await guest.read(`/proc/${pid}/cgroup`)).trim().replace('0::', '');
const kernelKills = async () => Number(/^oom_kill (\d+)/m.exec(await guest.read('/proc/vmstat'))[1]);

/** Logs in on a terminal, whose output goes to a file, and runs a command from the login shell. */
const logIn = (user, command) =>
  guest.sh(`ssh -tt ${user}@localhost '${command}; sleep 3000' >/tmp/pids/${user}.terminal 2>&1 </dev/null &`);
const terminalOf = (user) => guest.read(`/tmp/pids/${user}.terminal`);

/** The text of a user's mail, without the line breaks that quoted-printable adds. */
const mailOf = async (user) => (await guest.read(`${MAILBOXES}/${user}`).catch(() => '')).replace(/=\r?\n/g, '');

const SCHEDULERS = {
  // cron runs an @reboot job when it starts, unless that file shows that it has started before.
  cron: (command) =>
    guest.sh(`echo '@reboot ${command}' | crontab -u ann -; rm -f /run/crond.reboot; systemctl start cron`),
  atd: (command) => guest.sh(`systemctl start atd; cd /; echo '${command}' | runuser -u ann -- at now`),
};

/** What the policy has done, as "rule action instance-or-recipients result", each once. */
async function actions() {
  const records = (await history()).filter(({ call, label }) => call && label !== 'tick');
  const lines = records.map(({ label, action, to, values, outcome, held }) =>
    [label, action, to?.join(',') ?? values.name, held ?? outcome].filter(Boolean).join(' '),
  );
  return [...new Set(lines)];
}

/** Their pids, by name. */
let bystanders = {};

/** Each bystander's nice value, or "dead". */
async function stateOfBystanders() {
  const states = {};
  for (const [name, pid] of Object.entries(bystanders))
    states[name] = (await isAlive(pid)) ? await niceOf(pid) : 'dead';
  return states;
}
const UNTOUCHED = { annEditor: 0, annShell: 0, bobEditor: 0, bobShell: 0, nginx: 0, service: 0 };

async function report(title) {
  const done = await actions();
  const states = await stateOfBystanders();
  console.log(`${title}\n  ${done.join('\n  ')}\n  bystanders' nice values: ${JSON.stringify(states)}`);
}

beforeAll(async () => {
  for (const [name, code] of Object.entries(PROGRAMS))
    await guest.write(
      `/usr/local/bin/t-${name}`,
      `#!/usr/bin/perl\nopen F, ">/tmp/pids/$ARGV[0]"; print F $$; close F;\n${code}\n`,
      0o755,
    );
  await guest.write('/usr/local/sbin/sendmail', `#!/bin/bash\ncat >>"${MAILBOXES}/\${!#}"\n`, 0o755);
  await guest.sh('cp /etc/pam.d/cron /root/pam-cron; usermod -aG sudo cat');
});

beforeEach(async () => {
  await guest.sh(`rm -rf /tmp/pids ${MAILBOXES}/*; install -d -m 1777 /tmp/pids`);
  await logIn('ann', 'echo -n $$ >/tmp/pids/annShell; t-editor annEditor');
  await logIn('bob', 'echo -n $$ >/tmp/pids/bobShell; t-editor bobEditor');
  await guest.sh('systemd-run --unit t-service --uid bob t-editor service');
  bystanders = { nginx: await unitProperty('nginx', 'MainPID') };
  for (const name of ['annEditor', 'annShell', 'bobEditor', 'bobShell', 'service'])
    bystanders[name] = await started(name);
});

afterEach(() =>
  guest.sh(
    `systemctl stop sysranger 'sysranger-lift-*'
    systemctl stop cron atd 't-*' 'user-*.slice'
    # Their jobs outlive them.
    for unit in cron atd; do echo 1 >/sys/fs/cgroup/system.slice/$unit.service/cgroup.kill || true; done
    cp /root/pam-cron /etc/pam.d/cron
    rm -rf /var/spool/cron/crontabs/ann /run/sysranger-throttles /run/systemd/system/user-*.slice.d
    systemctl daemon-reload; systemctl reset-failed`,
    protect,
  ),
);

afterAll(() => guest.sh('gpasswd -d cat sudo; rm /usr/local/sbin/sendmail /usr/local/bin/t-* /root/pam-cron'));

test.each(['cron', 'atd'])('a leak that %s starts is ended, and nothing else is', async (scheduler) => {
  const before = await kernelKills();
  await startPolicy(LESS_MEMORY);
  await SCHEDULERS[scheduler]('/usr/local/bin/t-leak leak 100');
  const leak = await started('leak');
  expect(await cgroupOf(leak)).toBe(`/system.slice/${scheduler}.service`);

  await expect.poll(() => isAlive(leak), { timeout: 200_000 }).toBe(false);
  const ended = new RegExp(`Process ${leak} of ann held [\\d.]+[MG], and was ended`);
  for (const user of ['ann', 'root']) await expect.poll(() => mailOf(user)).toMatch(ended);
  await expect.poll(() => terminalOf('ann')).toMatch(ended);
  await cycles(3);
  await report(`A leak under ${scheduler}: ${ended.exec(await mailOf('ann'))[0]}`);

  expect((await actions()).filter((one) => / (kill|signal) .* done$/.test(one))).toEqual(['runaway kill t-leak done']);
  expect(await stateOfBystanders()).toEqual(UNTOUCHED);
  expect([await mailOf('bob'), await terminalOf('bob')]).toEqual(['', '']);
  expect(await kernelKills()).toBe(before);
});

test('when a batch job holds the memory, nothing is ended, and admin is told', async () => {
  await startPolicy(LESS_MEMORY);
  await guest.sh('systemd-run --unit t-batch --uid ann t-leak job 94.5');
  const job = await started('job');

  await expect
    .poll(() => mailOf('root'), { timeout: 200_000 })
    .toMatch(new RegExp(`Process ${job} of ann holds [\\d.]+[MG], and could not be ended: .* is covered by Protect`));
  await cycles(5);
  await report('A batch job that holds the memory');

  expect(await isAlive(job)).toBe(true);
  expect(await stateOfBystanders()).toEqual(UNTOUCHED);
  expect(await mailOf('ann')).not.toContain('was ended');
  expect([await mailOf('bob'), await terminalOf('bob')]).toEqual(['', '']);
});

/** Starts a hog from ann's crontab, and an administrator's work on the same core. Returns their pids. */
async function contestCore() {
  await logIn('cat', 'taskset -c 1 t-spin work');
  await SCHEDULERS.cron('taskset -c 1 /usr/local/bin/t-spin hog');
  return [await started('hog'), await started('work')];
}

test("a CPU hog under Debian's cron is out of a throttle's reach: it is reniced, and the notices say just that", async () => {
  const [hog, work] = await contestCore();
  expect(await cgroupOf(hog)).toBe('/system.slice/cron.service');
  const before = await shares(hog, work);
  await startPolicy(LESS_CPU);

  await expect.poll(() => mailOf('ann')).toContain('have been given a lower priority');
  await expect.poll(() => terminalOf('ann')).toContain('have been given a lower priority');
  await expect.poll(() => mailOf('root')).toMatch(/could not be throttled.*what ann uses runs outside user-\d+.slice/s);
  const after = await shares(hog, work);
  await report(
    `A hog under cron, and other work on its core: ${before.join('% and ')}%, then ${after.join('% and ')}%`,
  );

  expect(await niceOf(hog)).toBe(10);
  expect(await niceOf(work)).toBe(0);
  expect(await stateOfBystanders()).toEqual({ ...UNTOUCHED, annEditor: 10, annShell: 10 });
  expect(await mailOf('ann')).toContain('If it goes on');
  expect((await mailOf('ann')) + (await terminalOf('ann'))).not.toContain('limited to');
  for (const user of ['bob', 'cat']) expect([await mailOf(user), await terminalOf(user)]).toEqual(['', '']);
});

test('with pam_systemd in /etc/pam.d/cron, the same hog is throttled, and nothing is reniced', async () => {
  await guest.sh("echo 'session optional pam_systemd.so' >>/etc/pam.d/cron");
  const [hog, work] = await contestCore();
  expect(await cgroupOf(hog)).toMatch(/^\/user.slice\//);
  const before = await shares(hog, work);
  await startPolicy(LESS_CPU);

  await expect.poll(() => mailOf('ann')).toContain('Your login sessions are limited to');
  await expect.poll(() => terminalOf('ann')).toContain('Your login sessions are limited to');
  const after = await shares(hog, work);
  await report(`The same with pam_systemd: ${before.join('% and ')}%, then ${after.join('% and ')}%`);

  expect(before[0]).toBeGreaterThan(35);
  expect(after[0]).toBeLessThan(20);
  expect(after[1]).toBeGreaterThan(before[1]);
  expect(await niceOf(hog)).toBe(0);
  expect(await stateOfBystanders()).toEqual(UNTOUCHED);
  expect(await mailOf('root')).toBe('');
  for (const user of ['bob', 'cat']) expect([await mailOf(user), await terminalOf(user)]).toEqual(['', '']);
});
