import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { Accounts, decodeText, findRestartMethod, openProcess, readLines, runCommand } from '../src/index.ts';
import { parseMountinfo } from '../src/procfs/parse-mountinfo.ts';
import { fullName, parseCmdline, parseStat, parseStatus } from '../src/procfs/parse-process.ts';
import { logindSessions } from '../src/system-facts.ts';
import { UsageProbe, usageFromBlocks } from '../src/usage.ts';

const hasEnded = (pid) => !existsSync(`/proc/${pid}`) || /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

describe('/proc', () => {
  test('a name may hold spaces and parentheses', () => {
    const stat = parseStat('42 (a) b) S 1 1 1 0 -1 2097216 0 0 0 0 7 3 0 0 20 -5 4 0 981 1000 256 0\n');
    expect(stat).toEqual({
      name: 'a) b',
      state: 'S',
      ppid: 1,
      kernel: true,
      childTicks: 0,
      ticks: 10,
      nice: -5,
      threads: 4,
      tty: 0,
      start: 981,
      residentPages: 256,
    });
    expect(parseStat('42 (cut) S 1 1')).toBeUndefined();
  });

  test('a name cannot forge an owner', () => {
    expect(parseStatus('Name:\tx\rUid: 0 0\nUid:\t1000\t0\t0\t0\nGid:\t5\t6\t6\t6\n')).toEqual({
      realUid: 1000,
      uid: 0,
      gid: 6,
    });
  });

  test.each([
    ['inventory-colle', ['/opt/inventory-collector', '-v'], 'inventory-collector'],
    ['inventory-colle', ['/bin/sh', '/opt/inventory-collector.sh'], 'inventory-collector.sh'],
    ['inventory-colle', ['inventory-collector: worker /1'], 'inventory-collector'],
    ['inventory-colle', ['something-else'], 'inventory-colle'],
    ['short', ['shortest'], 'short'],
  ])('%s with %j is %s', (comm, args, name) => {
    expect(fullName(comm, args)).toBe(name);
  });

  test('a command line that had to be cut says so', () => {
    expect(parseCmdline(Buffer.from('a\0b c\0\0\0'))).toEqual(['a', 'b c']);
    expect(parseCmdline(Buffer.alloc(4097, 'x'))[0]).toMatch(/^x{4096}…$/);
  });

  test('mount points are unescaped, with or without optional fields', () => {
    const text =
      '1 0 8:1 / /mnt/my\\040disk rw - ext4 /dev/sda1 rw\n2 0 8:1 /x /srv rw shared:1 master:2 - ext4 /dev/sda1 rw\nrubbish\n';
    expect(parseMountinfo(text).map(({ path, root }) => [path, root])).toEqual([
      ['/mnt/my disk', '/'],
      ['/srv', '/x'],
    ]);
  });
});

describe('filesystems', () => {
  const mount = (path, type) => ({ path, type, root: '/', source: 'x', deviceNumber: path, superOptions: '' });

  test('pseudo and always-full types are left out; tmpfs and overlay stay', () => {
    const mounts = ['overlay', 'proc', 'sysfs', 'squashfs', 'tmpfs', 'autofs', 'nfs4'].map((type) =>
      mount(`/${type}`, type),
    );
    expect(
      new UsageProbe()
        .filesystemsOf(mounts)
        .map(({ type }) => type)
        .sort(),
    ).toEqual(['nfs4', 'overlay', 'tmpfs']);
  });

  test('a mount that never answers is stale, has one probe outstanding, and holds up no other', async () => {
    const box = sandbox();
    const stat = box.script('stat', `echo x >> ${box.path('probes')}; exec sleep 60`);
    const [root, hung] = new UsageProbe(stat, 2000).filesystemsOf([mount('/', 'ext4'), mount('/net', 'nfs')]);
    const first = hung.usage();
    await expect.poll(() => box.read('probes')).toBe('x\n');
    expect([(await root.usage()).used > 0, await hung.usage(), await first]).toEqual([true, 'stale', 'stale']);
    expect(box.read('probes')).toBe('x\n');
  });

  test('a remote mount is measured through stat(1)', async () => {
    const [local, remote] = ['ext4', 'nfs'].map((type) => new UsageProbe().filesystemsOf([mount('/', type)])[0]);
    const total = ({ used, available }) => Math.round((used + available) / 2 ** 32);
    expect(total(await remote.usage())).toBe(total(await local.usage()));
  });
});

test("a uid has the name service's name, else its number; if the service fails, it is unknown", async () => {
  const box = sandbox();
  const owners = [0, 70_001, 70_002].map((uid) => ({ uid, gid: null }));
  const namesWith = async (script) => {
    const accounts = new Accounts(box.script(`getent${script.length}`, script));
    await accounts.preload(owners);
    return owners.map(({ uid }) => accounts.userName(uid));
  };
  expect(await namesWith('echo "ldap-ann:*:70001:100::/:"; exit 2')).toEqual(['root', 'ldap-ann', '70002']);
  expect(await namesWith('exit 1')).toEqual(['root', null, null]);
});

test("logind's sessions count logins only, and are unknown without it", () => {
  const box = sandbox();
  const sessions = { 1: 'CLASS=user\nSTATE=active', 2: 'CLASS=user\nSTATE=closing', c1: 'CLASS=greeter', '1.ref': '' };
  for (const [name, text] of Object.entries(sessions)) box.write(`sessions/${name}`, text);
  expect([logindSessions(box.path('sessions')), logindSessions(box.path('none'))]).toEqual([1, null]);
});

describe('commands', () => {
  test('the whole process group ends at the deadline', async () => {
    const result = await runCommand(['sh', '-c', 'sleep 60 & echo $!; wait'], { timeout: 2000 });
    expect(result).toMatchObject({
      status: null,
      ending: 'did not finish within 2s',
      stdout: expect.stringMatching(/^\d+\n$/),
    });
    await expect.poll(() => hasEnded(Number(result.stdout))).toBe(true);
  });

  test('output is bounded, and a missing program is a result', async () => {
    expect(
      (await runCommand(['head', '-c', '9000000', '/dev/zero'], { timeout: 60_000, maxOutput: 100 })).stdout,
    ).toHaveLength(100);
    expect(await runCommand(['/no/such'], { timeout: 60_000 })).toMatchObject({
      status: null,
      ending: 'could not start (ENOENT)',
    });
  });

  test('restart takes the unit, else the init script, else the program', async () => {
    const box = sandbox();
    box.script(
      'bin/systemctl',
      'case "$*" in *\\ unit.service) echo LoadState=loaded;; *) echo LoadState=not-found;; esac',
    );
    for (const name of ['init.d/unit', 'init.d/script', 'bin/script', 'bin/program']) box.script(name, '');
    const methodOf = (name) =>
      findRestartMethod([name], `${name}.service`, `${box.path('bin')}:/usr/bin:/bin`, {
        systemdMarker: box.dir,
        initScripts: [box.path('init.d')],
      });
    expect(await Promise.all(['unit', 'script', 'program'].map(methodOf))).toMatchObject([
      { by: 'systemd' },
      { by: 'init script', command: [box.path('init.d/script'), 'restart'] },
      { by: 'program', command: [box.path('bin/program')] },
    ]);
    await expect(methodOf('none')).rejects.toThrow('found no unit, init script or program');
  });
});

test('a handle holds a pidfd, and never means a group of processes', async () => {
  const child = await sandbox().sleeper();
  const handle = openProcess(child.pid);
  expect([handle.pinned, handle.signal('SIGTERM'), (await child.ended).signal, handle.signal('SIGTERM')]).toEqual([
    true,
    true,
    'SIGTERM',
    false,
  ]);
  handle.close();
  expect([openProcess(0), openProcess(-1)]).toEqual([undefined, undefined]);
});

describe('text is the same as', () => {
  const text = 'né ’x’\r\n\rtwo\nlast';
  test.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE without a mark', Buffer.from(text, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(text.replaceAll('’', '\x92'), 'latin1')],
  ])('%s', async (_, bytes) => {
    expect(decodeText(bytes)).toBe(text);
    const lines = [];
    for await (const line of readLines(sandbox().write('f', bytes), 100)) lines.push(line);
    expect(lines).toEqual(['né ’x’', '', 'two', 'last']);
  });
});

test('figures that statvfs should not give are not taken at their word', () => {
  expect([usageFromBlocks(1, 100, 5, 2 ** 64 - 3), usageFromBlocks(1, 100, 101, 0)]).toEqual([
    { used: 95, available: 0, inodes: null },
    null,
  ]);
});

test("another user's private FUSE mount is left out", () => {
  const line = (path, options) => `9 1 0:9 / ${path} rw - fuse.sshfs x rw,user_id=54321,group_id=1${options}\n`;
  const mounts = parseMountinfo(
    line('/home/a/private', '') + line('/home/a/shared', ',allow_other').replace('9', '10'),
  );
  expect(new UsageProbe().filesystemsOf(mounts).map(({ path }) => path)).toEqual(['/home/a/shared']);
});
