import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';

// Few machines that run the tests have RAID, a bond or sensors, so these are trees laid out as the kernel documents them.

function hostWith(files) {
  const box = sandbox();
  const all = { 'proc/net/dev': '', 'proc/diskstats': '', 'sys/README': '', ...files };
  for (const [path, text] of Object.entries(all)) box.write(path, `${text}\n`);
  for (const name of ['stat', 'meminfo', 'loadavg', 'uptime']) symlinkSync(`/proc/${name}`, box.path(`proc/${name}`));
  return box;
}

const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));

async function collect(box, collector, ...flags) {
  const { actions, stderr } = await box.sysranger('collect', collector, '--json', '--procfs', 'proc', ...flags);
  expect(actions, stderr).toHaveLength(1);
  return Object.fromEntries(actions[0].instances.map((one) => [one.name, one]));
}

const diskstats = (...names) => names.map((name) => `8 0 ${name} 1 0 8 1 1 0 8 1 0 2 2`).join('\n');

const BROKEN = {
  'proc/diskstats': diskstats('sda', 'sda1', 'loop0', 'md0', 'md1', 'dm-0'),
  ...under('sys/block', { 'sda/size': 1, 'loop0/size': 1, 'dm-0/dm/name': 'vg-root' }),
  ...under('sys/block/md0/md', {
    array_state: 'clean',
    level: 'raid1',
    degraded: 1,
    sync_action: 'recover',
    'dev-sdb1/state': 'faulty',
  }),
  ...under('sys/block/md1/md', { array_state: 'clean', level: 'raid0' }),
  'proc/net/dev': ['bond0', 'eth0', 'eth1'].map((name) => `${name}:${' 5'.repeat(16)}`).join('\n'),
  ...under('sys/class/net/bond0', { flags: '0x1403', operstate: 'up', speed: 1000, 'bonding/slaves': 'eth0 eth1' }),
  ...under('sys/class/net/eth0', { flags: '0x1803', operstate: 'up', speed: 1000, 'device/vendor': 1 }),
  ...under('sys/class/net/eth1', { flags: '0x1803', operstate: 'down', speed: -1, 'device/vendor': 1 }),
  ...under('sys/class/hwmon/hwmon0', {
    name: 'coretemp',
    temp1_label: 'Core 0',
    temp1_input: 101_000,
    temp1_crit: 100_000,
  }),
  ...under('sys/class/hwmon/hwmon1', { name: 'nct6775', temp1_input: 127_000, temp1_crit: 0, temp2_input: 30_500 }),
};

test('disks are whole devices, with the state of their arrays', async () => {
  const disks = await collect(hostWith(BROKEN), 'disk');
  expect(Object.keys(disks).sort()).toEqual(['md0', 'md1', 'sda', 'vg-root']);
  expect(disks).toMatchObject({
    sda: { type: 'disk', degraded: false, pct: 0, latency: 0 },
    md0: { type: 'raid1', degraded: true, faulty: 1, state: 'recover' },
    md1: { type: 'raid0', degraded: false, state: 'active' },
  });
});

test('a bond lacks a link, and an interface that a rule names is missing', async () => {
  const box = hostWith(BROKEN);
  box.rules('Ruleset(n) collector(network) { Rule { name(eth7) missing log } }');
  expect(await collect(box, 'network', '--rules', 'site.rules')).toMatchObject({
    bond0: { type: 'bond', up: true, degraded: true },
    eth0: { type: 'physical', up: true, speed: 1000, received: 0 },
    eth1: { up: false, enabled: true, speed: null },
    eth7: { exists: false },
  });
});

test('a sensor that is not connected, and a limit that is not set, are unknown', async () => {
  expect(await collect(hostWith(BROKEN), 'sensor')).toMatchObject({
    'coretemp/Core 0': { temperature: 101, critical: 100 },
    'nct6775/temp1': { temperature: null, critical: null },
    'nct6775/temp2': { temperature: 30.5 },
  });
});

test('a measure of the system is read only if a rule uses it, and is unknown where the host lacks it', async () => {
  const box = hostWith({
    'proc/sys/fs/file-nr': '900 0 1000',
    ...under('proc/sys/net/netfilter', { nf_conntrack_count: 50, nf_conntrack_max: 200 }),
  });
  box.rules('Ruleset(s) collector(system) { Rule { value(conntrack,gt,20) or value(memoryerrors,gt,0) log } }');
  const [system] = Object.values(await collect(box, 'system', '--rules', 'site.rules'));
  expect([system.conntrack, system.memoryerrors ?? null, system.fds]).toEqual([25, null, 90]);

  // Whoever reads a named pipe waits for ever.
  rmSync(box.path('proc/sys/fs/file-nr'));
  execFileSync('mkfifo', [box.path('proc/sys/fs/file-nr')]);
  expect((await box.once('--procfs', 'proc')).actions).toMatchObject([{ action: 'log' }]);
});

test('stock rules report a degraded array, and say nothing of hardware that is absent', async () => {
  const firings = async (files) => {
    const box = hostWith(files);
    mkdirSync(box.state);
    box.rules(['raid', 'sensors', 'network'].map((name) => `Include(stock:${name}, log)`).join('\n'));
    const { actions, stderr } = await box.once('--procfs', 'proc');
    return [stderr, ...actions.map(({ instance, text }) => `${instance}: ${text}`)];
  };
  expect(await firings(BROKEN)).toEqual([
    '',
    expect.stringMatching(/^md0: .*lacks a disk.*mdadm --detail \/dev\/md0/s),
  ]);
  expect(await firings({})).toEqual(['']);
});

test('without /proc, interfaces come from systeminformation', async () => {
  const { actions } = await sandbox().sysranger('collect', 'network', '--json', '--no-procfs');
  expect(actions[0].instances).toContainEqual(expect.objectContaining({ name: 'lo', received: expect.any(Number) }));
});
