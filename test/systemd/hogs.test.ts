import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test } from 'vitest';
import { shares } from './support/cpu.ts';
import { guest, unitProperty } from './support/guest.ts';
import { fates, history, RULES, startMonitor } from './support/monitor.ts';

const sliceOf = async (user) => `user-${(await guest.sh(`id -u ${user}`)).trim()}.slice`;
const limitsOf = async (user) =>
  guest.sh(`systemctl show -p CPUQuotaPerSecUSec,CPUWeight,MemoryHigh,TasksMax,DropInPaths ${await sliceOf(user)}`);
const quotaOf = async (user) => unitProperty(await sliceOf(user), 'CPUQuotaPerSecUSec');
const status = async () => JSON.parse(await guest.sh('sysranger status --json'));

/** Starts a command in a login session of that user, and returns its pid. */
const login = async (user, command) =>
  (await guest.sh(`${command} >/dev/null 2>&1 </dev/null & echo $!`, { user })).trim();
const spin = (user) => login(user, 'taskset -c 1 perl -e "1 while 1"');

const forUsers = (...rules) => `config { every(3s) } Ruleset(r) collector(user) { ${rules.join('\n')} }`;

afterEach(() =>
  guest.sh(
    `systemctl stop sysranger 'sysranger-lift-*' 'user-*.slice' 't-*'
    rm -rf /run/sysranger-throttles /tmp/off* /{etc,run}/systemd/system{,.control}/user-*.slice.d
    systemctl daemon-reload; systemctl reset-failed`,
    { protect: true },
  ),
);

test('share=10% leaves a user under a fifth of a contested core, where nice(19) changes nothing', async () => {
  const pids = [await spin('ann'), await spin('bob')];
  await startMonitor(forUsers('Rule(nice) { name(ann) nice(19) }'));
  await expect.poll(() => fates('nice')).toContain('nice done');
  const [reniced] = await shares(...pids);
  expect(reniced).toBeGreaterThan(35);
  expect((await history({ label: 'nice' }))[0].detail).toMatch(
    /counts only within the control group \/user.slice.*throttle/,
  );
  expect((await guest.run(`sysranger doctor ${RULES}`)).stdout).toMatch(/warning +slowing .*throttle\(share=10%\)/);

  await startMonitor(forUsers('Rule(slow) { name(ann) throttle(share=10%) }'));
  await expect.poll(() => fates('slow')).toEqual(['throttle done']);
  const [ann, bob] = await shares(...pids);
  console.log(`of a contested core: ${reniced}% after nice(19); ${ann}% against ${bob}% with share=10%`);
  expect(ann).toBeLessThan(20);
  expect(bob).toBeGreaterThan(70);
});

test('cpu=20% gives about that, holds across a logout, and is lifted by release', async () => {
  const pid = await spin('ann');
  const before = await limitsOf('ann');
  await startMonitor(forUsers('Rule(cap) { name(ann) test(! -e /tmp/off) throttle(cpu=20%) }'));
  await expect.poll(() => fates('cap')).toEqual(['throttle done']);
  const [capped] = await shares(pid);
  await guest.sh(`touch /tmp/off; loginctl terminate-user ann; systemctl stop ${await sliceOf('ann')}`);
  const again = await spin('ann');
  const [afterLogout] = await shares(again);
  console.log(`with cpu=20%: ${capped}%, and ${afterLogout}% after a logout`);
  for (const share of [capped, afterLogout]) expect(Math.abs(share - 20)).toBeLessThanOrEqual(4);

  expect((await status()).throttles).toMatchObject([{ user: 'ann', limits: 'cpu=20%', rules: ['cap'] }]);
  await guest.sh('sysranger release ann');
  expect(await limitsOf('ann')).toBe(before);
  expect((await shares(again))[0]).toBeGreaterThan(80);
  expect((await status()).throttles).toEqual([]);
});

test.each([
  ['is started again', ''],
  ['stays dead', '; systemctl stop sysranger'],
])("it is lifted on time when the monitor is killed and %s, and the site's limits stay", async (_, andThen) => {
  const slice = await sliceOf('ann');
  await spin('ann');
  await guest.write(`/etc/systemd/system/${slice}.d/site.conf`, '[Slice]\nCPUQuota=90%\nTasksMax=40\n');
  await guest.sh(`systemctl set-property --runtime ${slice} CPUWeight=70; systemctl daemon-reload`);
  const before = await limitsOf('ann');
  await startMonitor(
    forUsers('Rule(cap) { name(ann) test(! -e /tmp/off) throttle(cpu=20%, share=10%, tasks=500, for=30s) }'),
  );
  await expect.poll(() => fates('cap')).toEqual(['throttle done']);
  expect(await limitsOf('ann')).toMatch(/^(?=.*CPUQuotaPerSecUSec=200ms)(?=.*CPUWeight=10\n)(?=.*TasksMax=40\n)/s);

  await guest.sh(`touch /tmp/off; kill -9 ${await unitProperty('sysranger', 'MainPID')}${andThen}`);
  const killedAt = Date.now();
  await expect.poll(() => quotaOf('ann')).toBe('900ms');
  const seconds = (Date.now() - killedAt) / 1000;
  console.log(`a throttle of 30 s was lifted ${seconds} s after the kill`);
  expect(Math.abs(seconds - 30)).toBeLessThan(10);
  expect(await limitsOf('ann')).toBe(before);
});

test('the tighter of two rules holds, and a limit that the site tightens meanwhile is not loosened', async () => {
  await spin('ann');
  await startMonitor(
    forUsers(
      'Rule(hard) { name(ann) test(! -e /tmp/off) throttle(cpu=30%, for=10s) continue }',
      'Rule(soft) { name(ann) throttle(cpu=60%, tasks=100) }',
    ),
  );
  await expect.poll(() => fates('soft')).toEqual(['throttle done']);
  expect(await limitsOf('ann')).toMatch(/^(?=.*CPUQuotaPerSecUSec=300ms)(?=.*TasksMax=100\n)/s);
  await guest.sh('touch /tmp/off');
  await expect.poll(() => quotaOf('ann')).toBe('600ms');
  await guest.write(`/etc/systemd/system/${await sliceOf('ann')}.d/site.conf`, '[Slice]\nCPUQuota=5%\n');
  await expect.poll(async () => (await status()).throttles[0].limits).toBe('tasks=100');
  expect(await quotaOf('ann')).toBe('50ms');
});

test('a memory limit is not set below what the user holds; once and release work with no monitor', async () => {
  await login('ann', `perl -e 'vec($x, 200e6, 8) = 1; $x =~ tr/\\0/a/; open F, ">/tmp/off-held"; sleep 600'`);
  await expect.poll(() => guest.sh('ls /tmp')).toContain('off-held');
  await guest.write(RULES, forUsers('Rule(m) { name(ann) throttle(memory=50M) }'));
  await guest.sh(`rm -rf /var/lib/sysranger; sysranger once ${RULES}`);
  const high = Number(await unitProperty(await sliceOf('ann'), 'MemoryHigh'));
  expect(high).toBeGreaterThan(200e6);
  expect(high).toBeLessThan(300e6);
  expect((await status()).throttles).toMatchObject([{ user: 'ann' }]);
  await guest.sh('sysranger release ann');
  expect(await unitProperty(await sliceOf('ann'), 'MemoryHigh')).toBe('infinity');
});

test('a throttle that can have no effect fails, and says why', async () => {
  await guest.sh('systemd-run --unit t-batch --uid cat perl -e "1 while 1"');
  await spin('ann');
  await guest.write(`/etc/systemd/system/${await sliceOf('ann')}.d/zzzz.conf`, '[Slice]\nCPUQuota=90%\n');
  await startMonitor(forUsers('Rule(cap) { name(ann, cat, root) throttle(cpu=20%) }'));
  const details = async () =>
    Object.fromEntries(
      (await history({ label: 'cap' })).map((one) => [one.instance, `${one.outcome ?? one.held}: ${one.detail}`]),
    );
  await expect.poll(details).toEqual({
    ann: expect.stringMatching(/^failed: the limit on cpu did not take effect/),
    cat: expect.stringMatching(/^failed: what cat uses runs outside/),
    root: expect.stringMatching(/^protected/),
  });
});

test('in a fleet, status lists a throttle and release lifts it', async () => {
  await spin('ann');
  await guest.write(RULES, forUsers('Rule(cap) { name(ann) test(! -e /tmp/off) throttle(cpu=20%) }'));
  const nats = '--nats 127.0.0.1:4333';
  await guest.sh(`rm -rf /tmp/bus /var/lib/sysranger; systemd-run --unit t-bus nats-server -js -sd /tmp/bus -a 127.0.0.1 -p 4333
    for role in notifier evaluator; do systemd-run --unit t-$role sysranger $role ${RULES} ${nats} --max-bytes 8M; done
    systemd-run --unit t-agent sysranger agent ${RULES} ${nats}`);
  await expect
    .poll(async () => (await guest.run(`sysranger status ${nats}`)).stdout)
    .toMatch(/Throttled users.*ann +cpu=20%/s);
  expect(await quotaOf('ann')).toBe('200ms');
  await guest.sh('touch /tmp/off');
  await sleep(6000);
  await guest.sh(`sysranger release ann ${nats}`);
  expect(await quotaOf('ann')).toBe('infinity');
});
