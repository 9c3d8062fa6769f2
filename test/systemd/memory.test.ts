import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test } from 'vitest';
import { guest, unitProperty } from './support/guest.ts';
import { fates, history, startMonitor, ticker } from './support/monitor.ts';

const protect = { protect: true };
const kernelKills = async () => Number(await guest.sh("awk '/^oom_kill/ { print $2 }' /proc/vmstat", protect));
const isActive = async (unit) => (await guest.run(`systemctl is-active t-${unit}`, protect)).status === 0;
const holding = (bytes) => `vec($x, ${bytes}, 8) = 1; $x =~ tr/\\0/a/; sleep 900`;

async function runPerl(user, unit, code) {
  await guest.write(`/tmp/${unit}.pl`, code);
  await guest.sh(
    `chmod a+r /tmp/${unit}.pl; systemd-run --unit t-${unit} --uid ${user} -p OOMPolicy=continue perl /tmp/${unit}.pl`,
    protect,
  );
}

/** Starts the monitor, and waits for its first snapshot. */
async function watch(rules) {
  await startMonitor(`${rules}\n${ticker('process', 'name(systemd)')}`);
  await expect.poll(() => fates('tick')).toContain('log');
}

/** Leaks up to 25M a second. On TERM it writes the seconds since the host's memory passed 90%. */
const LEAK = `
sub now { open my $f, '/proc/uptime'; (split ' ', <$f>)[0] }
sub used { open my $f, '/proc/meminfo'; my %m = map { /(\\w+):\\s+(\\d+)/ } <$f>; 100 - 100 * $m{MemAvailable} / $m{MemTotal} }
$SIG{TERM} = sub { open my $f, '>', '/tmp/leak'; printf $f '%.2f', now() - ($passed // now()); close $f; exit };
while (1) {
  push @held, 'x' x 1e6;
  my $used = used();
  $passed //= now() if $used > 90;
  select undef, undef, undef, 0.04 if $used > 75;
}`;

async function leak() {
  await guest.sh('rm -f /tmp/leak');
  await runPerl('ann', 'leak', LEAK);
  await expect.poll(() => isActive('leak'), { interval: 3000 }).toBe(false);
  return Number(await guest.read('/tmp/leak'));
}

afterEach(() => guest.sh("systemctl stop sysranger 't-*'; systemctl reset-failed", protect));

test("a leak is ended before the kernel's OOM killer acts, and no other process is", async () => {
  const before = await kernelKills();
  await runPerl('bob', 'steady', holding(150e6));
  await runPerl('ann', 'small', 'sleep 900');
  await watch(
    'Ruleset(m) collector(process) urgent(mem, gt, 80) { Rule(oom) { uid(ge,1000) mem(gt,90) largest(size) kill } }',
  );
  const ours = [await leak(), await leak(), await leak()];
  await expect.poll(() => fates('oom').then((all) => all.filter((one) => one === 'kill done'))).toHaveLength(3);
  expect([await isActive('steady'), await isActive('small')]).toEqual([true, true]);

  await guest.sh('systemctl stop sysranger; systemd-run --unit t-earlyoom -p Nice=-20 earlyoom -m 10,2 -r 0');
  const theirs = [await leak(), await leak(), await leak()];
  console.log(`seconds from threshold to signal: sysranger ${ours.join(', ')}; earlyoom ${theirs.join(', ')}`);
  expect(await kernelKills()).toBe(before);
}, 600_000);

test('when many small processes fill the memory, the monitor lives and acts', async () => {
  await watch(`config { killlimit(100,10m) }
    Ruleset(m) collector(process) urgent(mem, gt, 80) { Rule(oom) { uid(ge,1000) mem(gt,92) size(gt,10M) largest(size) kill } }`);
  const pid = await unitProperty('sysranger', 'MainPID');
  await runPerl(
    'ann',
    'many',
    `for (1..75) { fork or do { ${holding(20e6)} }; select undef, undef, undef, 0.1 } sleep 900`,
  );
  await expect.poll(() => fates('oom')).toContain('kill done');
  await sleep(15_000);
  expect(await unitProperty('sysranger', 'MainPID')).toBe(pid);
  expect(new Set((await history({ label: 'oom', action: 'kill' })).map(({ values }) => values.user))).toEqual(
    new Set(['ann']),
  );
});

test('with every pid taken and both cores busy, it still kills', async () => {
  await watch(`config { killlimit(5000,10m) } Protect { member(sudo) }
    Ruleset(f) collector(user) urgent(numprocs, gt, 400) { Rule(storm) { name(cat) number(gt,300) for(15s) kill } }`);
  const [pid, most] = [await unitProperty('sysranger', 'MainPID'), await guest.sh('cat /proc/sys/kernel/pid_max')];
  await guest.write(
    '/tmp/storm.pl',
    `for (1..4) { fork or do { 1 while 1 } } while (1) { $pid = fork; defined $pid ? $pid || sleep 900 : open F, '>/tmp/storm-full' }`,
  );
  await guest.sh('rm -f /tmp/storm-full; chmod a+r /tmp/storm.pl');
  // One shell does it all with built-in commands, since no other can start meanwhile.
  await guest.sh(
    `echo 800 >/proc/sys/kernel/pid_max
    trap 'echo ${most.trim()} >/proc/sys/kernel/pid_max' EXIT
    exec 3<> <(:)
    systemd-run --unit t-storm --uid cat -p TasksMax=infinity perl /tmp/storm.pl
    for ((i = 0; i < 200; i++)); do read -t 1 -u 3 || true; [ -e /sys/fs/cgroup/system.slice/t-storm.service ] || break; done`,
    { ...protect, timeout: 250_000 },
  );
  expect(await guest.sh('ls /tmp')).toContain('storm-full');
  expect(await isActive('storm')).toBe(false);
  await expect.poll(() => fates('storm')).toContain('kill done');
  expect(await unitProperty('sysranger', 'MainPID')).toBe(pid);
});

test('the monitor protects itself, also outside its unit, and what it runs has none of that', async () => {
  await guest.write(
    '/usr/local/bin/t-look',
    '#!/bin/sh\necho $(cat /proc/$$/oom_score_adj) $(nice) $(cat /sys/fs/cgroup$(cut -d: -f3 /proc/$$/cgroup)/memory.swap.max)\n',
  );
  await guest.sh('chmod 755 /usr/local/bin/t-look');
  await watch('Ruleset(s) collector(system) { Rule(look) { run(/usr/local/bin/t-look) } }');
  await expect.poll(async () => (await history({ label: 'look' }))[0]?.detail).toMatch(/: 0 0 max$/);
  expect(await guest.sh('cat /sys/fs/cgroup/system.slice/sysranger.service/memory.swap.max')).toBe('0\n');

  await guest.sh('systemctl stop sysranger; systemd-run --unit t-bare sysranger run /etc/sysranger/site.rules');
  const pid = await unitProperty('t-bare', 'MainPID');
  const protection = () =>
    guest.sh(
      `echo $(cat /proc/${pid}/oom_score_adj) $(ps -Lo ni= -p ${pid} | sort -u) $(grep VmLck /proc/${pid}/status)`,
    );
  await expect.poll(protection).toMatch(/^-1000 -10 VmLck: \d{5,} kB/);
});
