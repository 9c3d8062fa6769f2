import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { hostname, totalmem, userInfo } from 'node:os';
import { describe, expect, test } from 'vitest';
import { ruleset } from '../support/rig.ts';
import { fate, sandbox, start, uniqueName } from '../support/sandbox.ts';
import { closedPort, mailServer, silentServer, webServer } from '../support/servers.ts';

const words = (program, ...args) =>
  execFileSync(program, args, { encoding: 'utf8' }).trim().split('\n').at(-1).trim().split(/\s+/);
const collect = async (box, ...args) => (await box.sysranger('collect', ...args, '--json')).actions[0];
const byName = ({ instances }) => Object.fromEntries(instances.map((one) => [one.name, one]));

describe.each([
  ['from /proc', []],
  ['without /proc', ['--no-procfs']],
])('%s', (_, flags) => {
  test('a process agrees with ps', async () => {
    const box = sandbox();
    const child = await box.sleeper();
    const { instances } = await collect(box, 'process', ...flags);
    const [ppid, user, uid, rss, nice, state, name, ...args] = words(
      'ps',
      '-o',
      'ppid=,user:32=,uid=,rss=,ni=,s=,comm=,args=',
      '-p',
      String(child.pid),
    );
    const found = instances.find(({ pid }) => pid === child.pid);
    expect(found).toMatchObject({
      ppid: Number(ppid),
      user,
      uid: Number(uid),
      nice: Number(nice),
      state,
      name,
      cmd: args.join(' '),
      kernel: false,
    });
    // The kernel's count in stat lags the one in status by some pages for each processor.
    expect(Math.abs(found.size - rss * 1024)).toBeLessThan(2 ** 21);
    expect(instances.map(({ pid }) => pid)).toEqual(expect.arrayContaining([1, process.pid]));
  });

  test('CPU time agrees with ps, and CPU use is measured over a real interval', async () => {
    const box = sandbox();
    const idle = await box.sleeper();
    const busy = start(box.path(box.alias('/bin/sh')), ['-c', 'while :; do :; done']);
    const seconds = () => Number(words('ps', '-o', 'times=', '-p', String(busy.pid))[0]);
    await expect.poll(seconds).toBeGreaterThan(0);
    const before = seconds();
    const { instances } = await collect(box, 'process', ...flags);
    const [spinning, sleeping] = [busy, idle].map((child) => instances.find(({ pid }) => pid === child.pid));
    expect(spinning.time).toBeGreaterThanOrEqual(before);
    expect(spinning.time).toBeLessThan(seconds() + 1);
    expect([spinning.cpu > 0, sleeping.cpu]).toEqual([true, 0]);
  });

  test('the root filesystem agrees with df', async () => {
    const box = sandbox();
    // Others write to this disk too, so a comparison counts only once the two are close.
    await expect
      .poll(async () => {
        const ours = byName(await collect(box, 'filesystem', ...flags))['/'];
        const [device, type, used, available, percent] = words(
          'df',
          '-B1',
          '--output=source,fstype,used,avail,pcent',
          '/',
        );
        const near = (a, b) => Math.abs(a - b) < 2 ** 26;
        return [
          ours.device === device,
          ours.type === type,
          near(ours.size, used),
          near(ours.free, available),
          Math.abs(ours.pct - Number.parseInt(percent, 10)) <= 1,
        ];
      })
      .toEqual(Array(5).fill(true));
  });

  test('daemons and users sum their processes', async () => {
    const box = sandbox();
    const { name } = await box.sleeper();
    await box.sleeper({ name });
    box.rules(ruleset('daemon', `name(${name}, ${name}-absent.*) log`));
    const daemons = byName(await collect(box, 'daemon', '--rules', 'site.rules', ...flags));
    expect(daemons[name]).toMatchObject({ number: 2, cpu: 0 });
    expect(daemons[`${name}-absent.*`]).toMatchObject({ number: 0, size: 0 });
    const me = byName(await collect(box, 'user', ...flags))[userInfo().username];
    expect(me).toMatchObject({ uid: process.getuid(), group: words('id', '-gn')[0] });
    expect(me.number).toBeGreaterThan(3);
    expect(me.size).toBeGreaterThan(daemons[name].size);
  });

  test('the system and its facts', async () => {
    const { host, facts, instances } = await collect(sandbox(), 'system', ...flags);
    expect(host).toBe(hostname());
    expect(facts).toMatchObject({
      os: 'linux',
      arch: words('uname', '-m')[0],
      numcpus: Number(words('getconf', '_NPROCESSORS_ONLN')[0]),
    });
    expect([facts.uptime > 0, facts.numprocs > 2, facts.loadavg >= 0]).toEqual([true, true, true]);
    const [{ cpu, size }] = instances;
    expect([cpu !== null && cpu >= 0 && cpu <= 100, size > 2 ** 24 && size < totalmem()]).toEqual([true, true]);
  });
});

test('a long name is restored, and a zombie is no daemon', async () => {
  const box = sandbox();
  const long = await box.sleeper({ name: `${uniqueName()}-inventory-collector` });
  const dead = box.alias('/bin/sleep');
  await start('mkfifo', [box.path('go')]).ended;
  const parent = await box.sleeper({ before: `(read x < ${box.path('go')}; exec ${box.path(dead)} 0) &` });
  box.write('go', '\n');
  await expect.poll(() => words('ps', '-o', 's=', '--ppid', String(parent.pid))[0]).toBe('Z');
  box.rules(ruleset('daemon', `name(${dead}) log`));
  const daemons = byName(await collect(box, 'daemon', '--rules', 'site.rules'));
  expect([daemons[long.name].number, daemons[dead].number]).toEqual([1, 0]);
});

test('the table is aligned, and a hostile name cannot move the cursor', async () => {
  const box = sandbox();
  const child = await box.sleeper({ name: 'a\x1b[2J\nb) c' });
  const { stdout } = await box.sysranger('collect', 'process');
  const [heading, ...rows] = stdout.split('\n');
  const row = rows.find((line) => line.trimStart().startsWith(`${child.pid} `));
  expect(row.slice(heading.indexOf('NAME'))).toMatch(/^a\\x1b\[2J\\nb\) c /);
  expect(stdout).not.toContain('\x1b');
});

describe('files', () => {
  test('globs, directories, absent paths and things that are not regular files', async () => {
    const box = sandbox();
    for (const name of ['log/a', 'log/.hidden', 'log/deep/b', 'logbook', 'other', 'x1.conf', 'tree/p/q.key'])
      box.write(name, name);
    await start('mkfifo', [box.path('pipe')]).ended;
    symlinkSync('/dev/zero', box.path('device'));
    const names = ['log*', 'x[0-9].conf', 'tree/**/*.key', '{absent,other}'].map(box.path);
    box.rules(
      ruleset(
        'file',
        `name(${names.join(', ')}) size(gt,1) log`,
        `name(${['other', 'pipe', 'device'].map(box.path).join(', ')}) md5 log`,
      ),
    );
    const files = byName(await collect(box, 'file', '--rules', 'site.rules'));

    const expected = [
      'log',
      'log/a',
      'log/deep',
      'logbook',
      'x1.conf',
      'tree/p/q.key',
      'absent',
      'other',
      'pipe',
      'device',
    ];
    expect(Object.keys(files).sort()).toEqual(expected.map(box.path).sort());
    expect(files[box.path('absent')]).toMatchObject({ exists: false, size: null });
    const digest = createHash('sha256').update('other').digest('hex');
    expect(files[box.path('other')]).toMatchObject({ exists: true, size: 5, user: userInfo().username, digest });
    expect(['pipe', 'device', 'logbook'].map((name) => files[box.path(name)].digest)).toEqual([null, null, null]);
  });

  test('each change of a file is mailed once: new content, its directory renamed, its return', async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    const file = box.write('d/a', 'one');
    box.rules(`config { smtp(${smtp.url}) mailfrom('The Ranger <ranger@example.org>') mailreply(ops@example.org) }
      ${ruleset('file', `name(${file}) md5() mail(CHANGED, admin@example.org)`)}
      Message CHANGED <<EOF\nSubject: $name changed\n\nOn $host it exists: $exists, with $size bytes.\nEOF`);
    const cycle = async () => (await box.once('--host', 'web1')).actions.map(fate);

    expect(await cycle()).toEqual([]);
    box.write('d/a', 'three');
    expect([await cycle(), await cycle()]).toEqual([['mail'], []]);
    renameSync(box.path('d'), box.path('e'));
    expect(await cycle()).toEqual(['mail']);
    renameSync(box.path('e'), box.path('d'));
    expect(await cycle()).toEqual(['mail']);

    expect(smtp.mails.map(({ text }) => text.trim())).toEqual(
      ['true, with 5', 'false, with unknown', 'true, with 5'].map((part) => `On web1 it exists: ${part} bytes.`),
    );
    expect(smtp.mails[0]).toMatchObject({
      subject: `${file} changed`,
      rcpt: ['admin@example.org'],
      from: { name: 'The Ranger', address: 'ranger@example.org' },
      replyTo: [{ address: 'ops@example.org' }],
    });
  });
});

test('services: a closed port is reported, and an open one is not', async () => {
  const box = sandbox();
  const web = await webServer(({ url }) => [{ '/moved': 302, '/broken': 503 }[url] ?? 200, { location: '/broken' }]);
  const [open, closed] = [await silentServer(), await closedPort()];
  const up = [`127.0.0.1:${open}`, `${open}`, `${web.url}/ok`, `${web.url}/moved`];
  const down = [`127.0.0.1:${closed}`, `${web.url}/broken`];
  box.rules(ruleset('service', `name(${[...up, ...down, 'no-such-port'].join(', ')}) down log`));

  const { actions, stderr } = await box.once();
  expect(actions.map(({ instance }) => instance).sort()).toEqual(down.sort());
  expect(box.read('state/ranger.log')).toContain(`service 127.0.0.1:${closed}`);
  expect(stderr).toContain('no TCP port called no-such-port');
  const services = byName(await collect(box, 'service', '--rules', 'site.rules'));
  for (const name of up) expect(services[name]).toMatchObject({ up: true, number: 1, time: expect.any(Number) });
  expect([services[down[0]], services['no-such-port']]).toMatchObject([
    { up: false, number: 0, time: null },
    { up: null, number: null },
  ]);
});

test('options and test commands become facts; a command that cannot run is unknown', async () => {
  const box = sandbox();
  const options = box.write('tailor.opts', '# site\nbatch\nafs\nnoafs\nusage = interactive\n');
  box.script('bin/counted', `echo x >> ${box.path('runs')}`);
  const tests = `test(-f ${options}) test(!-d ${options}) test(counted a,b) test(!no-such-command) log`;
  box.rules(`config { optsfile(${options}) path(${box.path('bin')}) } ${ruleset('system', tests)}
    Ruleset(s) collector(filesystem) { Rule { name(/) test(counted a,b) option(usage=inter.*) option(!afs) log } }`);
  expect((await box.once('--dry-run')).actions).toMatchObject([{ ruleset: 's' }]);
  expect(box.read('runs')).toBe('x\n');
  const { facts } = await collect(box, 'system', '--rules', 'site.rules');
  expect(facts.options).toEqual({ batch: '', usage: 'interactive' });
  expect(facts.tests).toEqual({
    [`-f ${options}`]: true,
    [`-d ${options}`]: false,
    'counted a,b': true,
    'no-such-command': null,
  });
});

describe('--procfs', () => {
  function tree(box, pid, name) {
    box.write(`proc/${pid}/stat`, `${pid} (${name}) S 1 1 1 0 -1 4194304 0 0 0 0 200 50 0 0 20 0 1 0 100 1000 256 0\n`);
    box.write(`proc/${pid}/status`, 'Name:\tx\nUid:\t70001\t70001\t70001\t70001\nGid:\t0\t0\t0\t0\n');
    box.write(`proc/${pid}/cmdline`, `${name}\0-v\0`);
  }

  test('repairs are refused, and a collector that fails does not stop the others', async () => {
    const box = sandbox();
    const child = await box.sleeper();
    tree(box, child.pid, child.name);
    mkdirSync(box.path('proc/999999')); // Gone between the listing and the read.
    box.rules(`${ruleset('process', `name(${child.name}) user(70001) time(eq,2.5) kill or log`)}
      Ruleset(disks) collector(filesystem) { Rule { log } }`);
    const { actions, stderr, status } = await box.once('--procfs', 'proc');
    expect(actions.map(fate)).toEqual(['kill held protected', 'log']);
    expect([status, child.running]).toEqual([1, true]);
    expect(stderr).toContain('the filesystem collector failed');
  });

  test('under hidepid, counts are unknown and nothing is restarted', async () => {
    const box = sandbox();
    tree(box, 500, 'mine');
    box.write('proc/self/mountinfo', '21 27 0:20 / /proc rw - proc proc rw,hidepid=2\n');
    box.rules(ruleset('daemon', 'name(pud) number(lt,1) restart(pud)'));
    const snapshot = await collect(box, 'daemon', '--procfs', 'proc', '--rules', 'site.rules');
    expect([snapshot.facts.numprocs, byName(snapshot).pud.number, byName(snapshot).mine.number]).toEqual([
      null,
      null,
      null,
    ]);
    expect((await box.once('--procfs', 'proc', '--dry-run')).actions).toEqual([]);
  });
});
