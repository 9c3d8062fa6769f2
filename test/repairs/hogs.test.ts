import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { daemonBox } from '../support/daemons.ts';
import { ruleset } from '../support/rig.ts';
import { canUnshare, fate, jsonLines, sandbox, start, uniqueName } from '../support/sandbox.ts';
import { webServer } from '../support/servers.ts';

const M = 2 ** 20;
const isRoot = process.geteuid() === 0;
/** A uid that has no account, so that the user's total is only what the test starts. */
const spareUid = () => 200_000 + Math.floor(Math.random() * 700_000);
const statOf = (pid) => readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1].split(' ');

/** Runs Perl under a unique name, and waits for it to print "ready". */
async function perl(box, code, { name = box.alias('/usr/bin/perl'), ...options } = {}) {
  chmodSync(box.dir, 0o755);
  const child = start(box.path(name), ['-e', `$| = 1; ${code}`], options);
  await expect.poll(() => child.stdout + child.stderr).toContain('ready');
  return Object.assign(child, { name });
}

const instanceOf = async (box, collector, isIt) =>
  (await box.sysranger('collect', collector, '--json')).actions[0].instances.find(isIt);
const holding = (megabytes) => `vec($x, ${megabytes * M - 1}, 8) = 1; $x =~ tr/\\0/a/;`;

test('ten forked processes that share 100M have a size of about 100M, and an rss of ten times that', async () => {
  const [box, uid] = [daemonBox(), isRoot ? spareUid() : undefined];
  const { name } = await perl(box, `${holding(100)} for (1..9) { fork or sleep 300 } print "ready"; sleep 300`, {
    uid,
  });
  const found = [await instanceOf(box, 'daemon', (one) => one.name === name)];
  if (isRoot) found.push(await instanceOf(box, 'user', (one) => one.uid === uid));
  for (const { number, size, rss } of found) {
    expect(number).toBe(10);
    expect(size / M).toBeGreaterThan(95);
    expect(size / M).toBeLessThan(125);
    expect(rss / M).toBeGreaterThan(1000);
  }
});

test.runIf(isRoot)(
  "a user's short-lived children count towards their cpu, once",
  async () => {
    const [box, uid] = [daemonBox(), spareUid()];
    const burn = (seconds) => `fork or do { 1 while (times)[0] + (times)[1] < ${seconds}; exit }; wait;`;
    box.rules(ruleset('user', `name(${uid}) cpu(ge,0) log`));
    const parent = await perl(
      box,
      `print "ready"; <STDIN>; for (1..30) { ${burn(0.05)} } ${burn(1)} print "over"; sleep 300`,
      { uid, stdio: 'pipe' },
    );
    const monitor = await box.run('--dry-run', '--record', 'seen.jsonl', '--every', '400ms');
    const samples = () =>
      jsonLines(box.read('seen.jsonl'))
        .filter(({ collector }) => collector === 'user')
        .map(({ facts, instances }) => ({ at: facts.uptime, cpu: instances.find((one) => one.uid === uid).cpu }));
    await expect.poll(() => samples().length).toBeGreaterThan(2);
    parent.stdin.write('\n');
    await expect.poll(() => parent.stdout, { timeout: 60_000 }).toContain('over');
    const count = samples().length;
    await expect.poll(() => samples().length).toBeGreaterThan(count + 2);
    monitor.kill('SIGTERM');

    const measured = samples().reduce(
      (sum, { at, cpu }, i, all) => sum + (i ? (cpu / 100) * (at - all[i - 1].at) : 0),
      0,
    );
    const used = statOf(parent.pid)
      .slice(11, 15)
      .reduce((sum, ticks) => sum + ticks / 100, 0);
    expect(used).toBeGreaterThan(2.4);
    expect(measured / used).toBeGreaterThan(0.75);
    expect(measured / used).toBeLessThan(1.25);
  },
  90_000,
);

test.each([
  ['process', (name) => `name(${name}) largest(size) kill`],
  ['daemon', (name) => `name(${name}) kill(largest size)`],
])('only the largest is ended, in a %s ruleset', async (collector, rule) => {
  const box = daemonBox();
  const name = box.alias('/usr/bin/perl');
  const [small, large, middle] = await Promise.all(
    [5, 60, 30].map((size) => perl(box, `${holding(size)} print "ready"; sleep 300`, { name })),
  );
  box.rules(ruleset(collector, rule(name)));
  expect((await box.once()).actions.map(fate)).toEqual(['kill done']);
  await large.ended;
  expect([small.running, middle.running]).toEqual([true, true]);
  await box.once();
  await middle.ended;
  expect(small.running).toBe(true);
});

test('a stopped job runs its TERM handler', async () => {
  const box = daemonBox();
  const job = await perl(box, '$SIG{TERM} = sub { print "saved"; exit }; print "ready"; sleep 300');
  job.kill('SIGSTOP');
  await expect.poll(() => statOf(job.pid)[0]).toBe('T');
  box.rules(ruleset('process', `name(${job.name}) kill`));
  await box.once();
  expect(await job.ended).toMatchObject({ stdout: 'readysaved', status: 0 });
});

test.runIf(process.arch === 'x64' || process.arch === 'arm64')(
  'a process whose first thread has exited has its true values',
  async () => {
    const box = daemonBox();
    const exitThread = `syscall(${process.arch === 'x64' ? 60 : 93}, 0)`;
    const child = await perl(
      box,
      `use threads; threads->create(sub { $| = 1; ${holding(50)} print "ready"; sleep 300 }); ${exitThread}`,
    );
    await expect.poll(() => statOf(child.pid)[0]).toBe('Z');
    box.rules(ruleset('process', `name(${child.name}) exe(/usr/bin/perl) cmd(.*threads.*) size(gt,50M) kill`));
    expect((await box.once('--dry-run')).actions.map(fate)).toEqual(['kill']);
    expect((await box.once()).actions.map(fate)).toEqual(['kill done']);
    expect((await child.ended).signal).toBe('SIGTERM');
  },
);

test.runIf(canUnshare)('a program that is mounted over a trusted path is not covered by Protect', async () => {
  const box = daemonBox();
  for (const file of ['trusted', 'own']) execFileSync('cp', ['/bin/sleep', box.path(file)]);
  const name = box.alias(box.path('trusted'));
  const inNamespace = (before) => start('unshare', ['-rm', 'sh', '-c', `${before} exec ${box.path(name)} 300`]);
  const [real, fake] = [inNamespace(''), inNamespace(`mount --bind ${box.path('own')} ${box.path('trusted')} &&`)];
  for (const { pid } of [real, fake])
    await expect.poll(() => readFileSync(`/proc/${pid}/comm`, 'utf8')).toContain(name);
  box.rules(`Protect { exe(${box.path('trusted')}) } ${ruleset('process', `name(${name}) kill`)}`);
  const { actions } = await box.once();
  expect(Object.fromEntries(actions.map((one) => [one.instance, fate(one)]))).toEqual({
    [real.pid]: 'kill held protected',
    [fake.pid]: 'kill done',
  });
  expect(real.running).toBe(true);
});

test.runIf(isRoot).each([
  ['Protect', (name) => `Protect { user(dba) } ${ruleset('process', `name(${name}) kill`)}`],
  ['an exemption', (name) => ruleset('process', 'user(dba)', `name(${name}) kill`)],
  ['a negated name', (name) => ruleset('process', `name(${name}) user(!dba) kill`)],
])('a user whom %s spares is still spared while the name service is down', async (_, rules) => {
  const [box, uid] = [daemonBox(), spareUid()];
  box.script(
    'bin/getent',
    `[ -e ${box.path('down')} ] || [ $1 != passwd ] && exit 2; echo dba:x:${uid}:${uid}::/:/bin/sh`,
  );
  box.env.PATH = `${box.path('bin')}:${process.env.PATH}`;
  const name = box.alias('/usr/bin/perl');
  const [dba, other] = await Promise.all(
    [uid, uid + 1].map((id) => perl(box, 'print "ready"; sleep 300', { name, uid: id })),
  );
  box.rules(rules(name));
  box.write('down', '');
  await box.once();
  expect([dba.running, other.running]).toEqual([true, true]);
  rmSync(box.path('down'));
  await box.once();
  await other.ended;
  expect(dba.running).toBe(true);
});

test('member tests the groups of a live process, in a rule and in Protect', async () => {
  const box = sandbox();
  const [child, group] = [await box.sleeper(), execFileSync('id', ['-gn'], { encoding: 'utf8' }).trim()];
  box.rules(
    `Protect { member(${group}) } ${ruleset('process', `name(${child.name}) member(${group}) not member(${uniqueName()}) kill`)}`,
  );
  expect((await box.once()).actions).toMatchObject([
    { held: 'protected', detail: expect.stringContaining('is covered by Protect') },
  ]);
  expect(child.running).toBe(true);
});

function fakeMemory(box, available) {
  box.write('proc/next', `MemTotal: 1000000 kB\nMemAvailable: ${available} kB\nSwapTotal: 0 kB\nSwapFree: 0 kB\n`);
  renameSync(box.path('proc/next'), box.path('proc/meminfo'));
}

test("ZFS's cache counts as available, down to its minimum", async () => {
  const box = sandbox();
  fakeMemory(box, 30_000);
  box.write(
    'proc/spl/kstat/zfs/arcstats',
    `name type data\nc_min    4    ${20_000 * 1024}\nsize    4    ${520_000 * 1024}\ndata_size    4    7\n`,
  );
  const [{ facts, instances }] = (await box.sysranger('collect', 'system', '--json', '--procfs', 'proc')).actions;
  expect([facts.mem, instances[0].size]).toEqual([47, 470_000 * 1024]);
});

test('urgent takes snapshots while its test holds, and none otherwise', async () => {
  const box = sandbox();
  fakeMemory(box, 500_000);
  box.rules('config { repeat(0s) } Ruleset(r) collector(system) urgent(mem, gt, 90) { Rule { mem(gt,0) log } }');
  const monitor = await box.run('--procfs', 'proc', '--every', '1h');
  const seen = () => monitor.actions.map(({ because }) => because[0].split(' at ')[1]);
  await expect.poll(seen).toEqual(['50']);
  fakeMemory(box, 50_000);
  await expect.poll(() => seen().slice(0, 4)).toEqual(['50', '95', '95', '95']);
  fakeMemory(box, 500_000);
  await sleep(3000);
  const count = seen().length;
  await sleep(2500);
  expect(seen()).toHaveLength(count);
});

test.runIf(isRoot && !existsSync('/run/systemd/system'))(
  'without systemd a throttle fails with the reason, and nice takes its place',
  async () => {
    const box = daemonBox();
    const child = await perl(box, 'print "ready"; sleep 300', { uid: spareUid() });
    box.rules(ruleset('process', `name(${child.name}) throttle(cpu=20%) or nice(19)`));
    const { actions } = await box.once();
    expect(actions.map(fate)).toEqual(['throttle failed', 'nice done']);
    expect(actions[0].detail).toContain('needs systemd');
    expect(statOf(child.pid)[16]).toBe('19');
    expect((await box.sysranger('doctor', 'site.rules')).stdout).toMatch(/warning +slowing +a throttle needs systemd/);
    expect((await box.sysranger('release', 'ann', '--state-dir', box.state)).stderr).toContain('ann is not throttled');
  },
);

test('status shows a rule that killlimit has stopped, until it is reset', async () => {
  const [box, name, { url }] = [sandbox(), uniqueName(), await webServer()];
  for (let i = 0; i < 3; i++) await box.sleeper({ name });
  const withLimit = (limit) =>
    box.rules(
      `config { killlimit(${limit},10m) } Contact(admin) { mail(${url}) } ${ruleset('process', `name(${name}) signal(CONT)`)}`,
    );
  const stopped = async () => (await box.sysranger('status', '--json', '--state-dir', box.state)).actions[0].stopped;
  withLimit(1);
  await box.once();
  expect(await stopped()).toMatchObject([
    { text: expect.stringContaining('stopped by killlimit(1, 10m) for the processes of') },
  ]);
  expect((await box.sysranger('status', '--state-dir', box.state)).stdout).toContain('Stopped rules');
  await box.sysranger('reset', '--state-dir', box.state);
  withLimit(9);
  await box.once();
  expect(await stopped()).toEqual([]);
});
