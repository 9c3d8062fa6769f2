import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, closeSync, openSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ruleset } from '../support/rig.ts';
import { COMMAND, canUnshare, fate, ROOT, SKEWED_CLOCK, sandbox, start } from '../support/sandbox.ts';

/** Runs a script in namespaces of its own, in which `ranger` is the built command. */
const inside = (box, flags, script) =>
  start(
    'unshare',
    [
      flags,
      ...(flags.includes('f') ? ['--kill-child'] : []),
      'sh',
      '-ec',
      `ranger() { ${process.execPath} ${COMMAND} "$@"; }\n${script}`,
    ],
    { cwd: box.dir },
  );

/** A FUSE mount whose daemon never answers, so every call into it waits in the kernel. */
const HANG = 'exec 7<>/dev/fuse; mount -i -t fuse -o fd=7,rootmode=40000,user_id=0,group_id=0 hung';
const canHang = spawnSync('unshare', ['-rm', 'sh', '-ec', `${HANG} /mnt`]).status === 0;

test.runIf(canHang)('a mount that really hangs is stale, and holds up neither other files nor the exit', async () => {
  const box = sandbox();
  for (const name of ['data/here', 'data/net/there']) box.write(name, 'x');
  box.rules(`config { optsfile(${box.path('data/net/options')}) }
    Ruleset(m) collector(filesystem) { Rule { name(${box.dir}/.*) stale log } Rule { name(/) not stale log } }
    Ruleset(f) collector(file) { Rule { name(${box.path('data')}/**, ${box.path('data/net/there')}) missing or size(eq,1) log } }`);
  const { actions, stderr, status } = await inside(
    box,
    '-rmpf',
    `mount -t proc proc /proc; ${HANG} data/net; ranger once site.rules --json --state-dir state`,
  ).ended;
  expect(actions.map(({ instance }) => instance.replace(box.dir, '')).sort()).toEqual(['/', '/data/here', '/data/net']);
  for (const text of [
    'is on a mount that does not answer',
    'options is unknown',
    'net/there: its mount does not answer',
  ])
    expect(stderr).toContain(text);
  expect(status).toBe(1);
});

describe.runIf(canUnshare)('with real mounts and namespaces', () => {
  test('a path with spaces, a bound path and a covered mount', async () => {
    const box = sandbox();
    const { actions } = await inside(
      box,
      '-rm',
      `mkdir -p 'my disk' bound top/below; mount -t tmpfs -o size=1m,nr_inodes=0 a 'my disk'; mount --bind 'my disk' bound
       mount -t tmpfs b top/below; mount -t tmpfs c top; ranger collect filesystem --json`,
    ).ended;
    const own = actions[0].instances.filter(({ name }) => name.startsWith(box.dir));
    expect(own).toMatchObject([{ device: 'c' }, { device: 'a', free: 2 ** 20, inodes: null }]);
  });

  test('as pid 1 of a container without utmp, it counts no users, spares itself and kills what it should', async () => {
    const box = sandbox();
    const name = box.alias('/bin/sleep');
    box.rules(`${ruleset('process', `name(${name}) kill`)} Ruleset(s) collector(system) { Rule { numusers(ge,0) mail(a) } Rule { log(M) } }
      Message M <<EOF $numusers EOF`);
    const script = `mount -t proc proc /proc; mount -t tmpfs none /run; ./${name} 300 & exec ${process.execPath} ${COMMAND} once site.rules --json --state-dir state`;
    const { actions, status } = await inside(box, '-rmpf', script).ended;
    expect([status, actions.map(fate).sort(), actions.find(({ text }) => text).text]).toEqual([
      0,
      ['kill done', 'log'],
      'unknown',
    ]);
  });

  test("with another pid namespace's /proc, it repairs nothing", async () => {
    const box = sandbox();
    const child = await box.sleeper();
    box.rules(ruleset('process', `name(${child.name}) kill`));
    const { actions } = await inside(box, '-rpf', 'ranger once site.rules --json --state-dir state').ended;
    expect([actions, child.running]).toMatchObject([
      [{ held: 'protected', detail: expect.stringContaining('another pid namespace') }],
      true,
    ]);
  });
});

test.runIf(spawnSync('unshare', ['-m', 'true']).status === 0)(
  'an ordinary user is told what it cannot see or do, under hidepid too',
  async () => {
    const box = sandbox();
    const child = await box.sleeper();
    box.write('checkout/.keep', '');
    chmodSync(box.dir, 0o777);
    box.rules(`${ruleset('process', `name(${child.name}) [exe(x)] log`)} Ruleset(d) collector(daemon) {
    Rule { name(${child.name}) number(ge,1) kill } Rule { name(${child.name}) number(lt,1) restart(true) } }`);
    // The checkout and Node may be where that user cannot reach, so they are bound where it can.
    const asNobody = (command, before = '') => {
      const script = `mount --bind ${ROOT} checkout; touch node; mount --bind ${process.execPath} node; ${before}
      exec setpriv --reuid 65534 --regid 65534 --clear-groups ./node checkout/dist/sysranger.cjs ${command} site.rules --json --state-dir state`;
      return start('unshare', ['-m', 'sh', '-ec', script], { cwd: box.dir });
    };
    const monitor = asNobody('run');
    await expect
      .poll(() => monitor.actions)
      .toContainEqual(expect.objectContaining({ outcome: 'failed', detail: 'SIGTERM was refused (EPERM)' }));
    for (const text of ['this is not root', 'without root, exe is unknown']) expect(monitor.stderr).toContain(text);

    const hidden = await asNobody('once --dry-run', 'mount -t proc -o hidepid=2 proc /proc').ended;
    expect([hidden.actions, hidden.stderr, child.running]).toEqual([
      [],
      expect.stringContaining('counts are unknown'),
      true,
    ]);
  },
);

test('under heavy churn and a low descriptor limit, no scan fails or misses a process that stays', async () => {
  const box = sandbox();
  const child = await box.sleeper();
  const churn = start('sh', [
    '-c',
    'i=0; while [ $i -lt 1000 ]; do sleep 0.02 & sleep 0.01 & /bin/true; i=$((i+1)); done; wait',
  ]);
  box.rules(`Ruleset(p) collector(process) { Rule { name(${child.name}) exe(.+) fds(ge,0) cmd(.+) log } }`);
  const command = `ulimit -n 64; exec ${process.execPath} ${COMMAND} run site.rules --json --state-dir state --every 200ms --record r.jsonl`;
  const monitor = start('sh', ['-c', command], { cwd: box.dir });
  await churn.ended;
  await expect.poll(() => monitor.actions.length).toBeGreaterThan(5);
  monitor.kill('SIGTERM');
  await monitor.ended;
  expect(monitor.stderr.replace(/.*(this is not root|without root).*/g, '')).not.toContain('warning');
  expect(monitor.actions).toHaveLength(box.read('r.jsonl').split('\n').length - 1);
});

test('a process that rests, and then execs or changes its title, is seen as it now is', async () => {
  const box = sandbox();
  const [first, second] = [box.alias('/bin/sh'), box.alias(process.execPath)];
  const script = `read x; exec ./${second} -e "process.stdin.on('data', () => (process.title = '${second} retitled'))"`;
  const child = start(box.path(first), ['-c', script], { cwd: box.dir, stdio: 'pipe' });
  box.rules(`${ruleset('process', `name(${first}, ${second}.*) log(M)`)} Message M <<EOF $pid $name $cmd EOF`);
  const monitor = await box.run();
  const latest = () => monitor.actions.at(-1)?.text;
  await expect.poll(() => monitor.actions.length).toBeGreaterThan(2);
  child.stdin.write('\n');
  await expect.poll(latest).toMatch(new RegExp(`^${child.pid} ${second} .*stdin`));
  child.stdin.write('\n');
  await expect.poll(latest).toMatch(/ retitled$/);
});

test('the wall clock stepping three minutes either way changes no process and no percentage', async () => {
  const box = sandbox();
  const name = box.alias('/bin/sh');
  const busy = start(box.path(name), ['-c', 'while :; do :; done']);
  box.rules(ruleset('process', `name(${name}) cpu(gt,0) cpu(lt,150) log`));
  const skew = box.write('skew', '0');
  const args = [
    '--import',
    SKEWED_CLOCK,
    COMMAND,
    'run',
    'site.rules',
    '--json',
    '--state-dir',
    'state',
    '--every',
    '500ms',
    '--record',
    'r.jsonl',
  ];
  const monitor = start(process.execPath, args, { cwd: box.dir, env: { ...process.env, SKEW: skew } });
  for (const step of [0, 180_000, -180_000]) {
    writeFileSync(skew, String(step).padStart(8), { flag: 'r+' });
    await expect.poll(() => Math.abs(Date.parse(monitor.actions.at(-1)?.at) - Date.now() - step)).toBeLessThan(60_000);
  }
  monitor.kill('SIGTERM');
  await monitor.ended;
  expect(monitor.actions.map(fate)).toEqual([
    'log',
    ...Array(box.read('r.jsonl').split('\n').length - 2).fill('log held repeat'),
  ]);
  expect(busy.running).toBe(true);
});

describe('an ordinary user cannot stall the monitor', () => {
  test('with command lines that never come', async () => {
    const box = sandbox();
    for (const [pid, uid] of [
      [100, 70_001],
      [101, 70_001],
      [102, 0],
    ]) {
      box.write(`proc/${pid}/stat`, `${pid} (job) S 1 1 1 0 -1 4194304 0 0 0 0 200 50 0 0 20 0 1 0 100 1000 256 0\n`);
      box.write(`proc/${pid}/status`, `Uid:\t${uid}\t${uid}\nGid:\t0\t0\n`);
      const path = box.path(`proc/${pid}/cmdline`);
      if (uid === 0) writeFileSync(path, 'job\0-v\0');
      else {
        // A read of this waits for ever, as one of a process whose memory is on a hung mount does.
        execFileSync('mkfifo', [path]);
        const writer = openSync(path, 'r+');
        onTestFinished(() => closeSync(writer));
      }
    }
    const { status, actions } = await box.sysranger('collect', 'process', '--procfs', 'proc', '--json');
    expect([status, actions[0].instances.map(({ cmd }) => cmd)]).toEqual([0, [null, null, 'job -v']]);
  });

  test('with a huge file, a FIFO, a loop of links or a name that is not text', async () => {
    const box = sandbox();
    truncateSync(box.write('data/sparse', ''), 2 ** 40);
    box.write('data/plain', 'x');
    execFileSync('mkfifo', [box.path('data/fifo')]);
    symlinkSync('loop', box.path('data/loop'));
    symlinkSync('..', box.path('data/up'));
    writeFileSync(Buffer.concat([Buffer.from(box.path('data/bad')), Buffer.of(0xff)]), 'x');
    box.rules(ruleset('file', `name(${box.path('data')}/**) missing or changed or match(x) log`));
    const { actions, stderr } = await box.sysranger('collect', 'file', '--rules', 'site.rules', '--json');
    const named = (name) => actions[0].instances.find((one) => one.name === box.path(`data/${name}`));
    expect(['sparse', 'plain', 'fifo', 'loop', 'bad\ufffd'].map(named)).toMatchObject([
      { size: 2 ** 40, digest: null },
      { digest: expect.any(String) },
      { exists: true, digest: null },
      { exists: null },
      { exists: null },
    ]);
    expect(stderr).toContain('too large to watch');
  });
});
