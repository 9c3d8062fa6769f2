import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, readdirSync, readFileSync, readlinkSync, realpathSync, utimesSync } from 'node:fs';
import { createServer } from 'node:https';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fleet, promptMail } from '../support/nats.ts';
import { ruleset } from '../support/rig.ts';
import { COMMAND, canUnshare, fate, sandbox, start } from '../support/sandbox.ts';
import { mailServer, makeCertificate, webServer } from '../support/servers.ts';

const collect = async (box, collector, ...flags) =>
  (await box.sysranger('collect', collector, '--rules', 'site.rules', '--json', ...flags)).actions[0];

describe('the host is measured', () => {
  test('for the costly fields of a process only if a rule or a Protect uses them', async () => {
    const box = sandbox();
    const child = await box.sleeper({ before: 'exec 7</dev/null 8</dev/null' });
    const own = async () => (await collect(box, 'process')).instances.find(({ pid }) => pid === child.pid);
    box.rules(ruleset('process', 'cpu(50) log'));
    expect(await own()).toMatchObject({ exe: null, cgroup: null, fds: null, threads: 1 });
    box.rules(`Protect { cgroup(/x) } ${ruleset('process', 'exe(x) fds(5) age(5) parent(x) log')}`);
    const { exe, cgroup, fds, age, parent } = await own();
    expect([exe, fds, parent]).toEqual([
      realpathSync('/bin/sleep'),
      readdirSync(`/proc/${child.pid}/fd`).length,
      readFileSync('/proc/self/comm', 'utf8').trim(),
    ]);
    expect(readFileSync(`/proc/${child.pid}/cgroup`, 'utf8')).toContain(`:${cgroup}\n`);
    expect(age).toBeLessThan(Number(execFileSync('ps', ['-o', 'etimes=', '-p', String(child.pid)])) + 2);
    expect(age).toBeGreaterThan(0.5);
  });

  test('for memory, swap, pressure, load and its time zone', async () => {
    const box = sandbox();
    box.write('proc/meminfo', 'MemTotal: 1000 kB\nMemAvailable: 250 kB\nSwapTotal: 200 kB\nSwapFree: 180 kB\n');
    box.write('proc/loadavg', '1.00 2.50 3.25 1/100 999\n');
    box.write(
      'proc/pressure/io',
      'some avg10=12.34 avg60=1.00 avg300=0.00 total=5\nfull avg10=9.00 avg60=0.00 avg300=0.00 total=1\n',
    );
    box.rules(ruleset('system', 'log'));
    box.env.TZ = 'Asia/Kolkata';
    expect((await collect(box, 'system', '--procfs', 'proc')).facts).toMatchObject({
      ...{ mem: 75, swap: 10, loadavg5: 2.5, loadavg15: 3.25, utcoffset: 19_800 },
      ...{ pressure_io: 12.34, pressure_cpu: null },
    });
  });

  test.runIf(canUnshare)('for inodes and read-only mounts', async () => {
    const box = sandbox();
    box.write('mount/.keep', '');
    const script = `mount -t tmpfs -o nr_inodes=10 none mount && touch mount/a mount/b && mount -o remount,ro mount && exec "$0" "$1" collect filesystem --json`;
    const { actions } = await start('unshare', ['-rm', 'sh', '-c', script, process.execPath, COMMAND], { cwd: box.dir })
      .ended;
    expect(actions[0].instances.find(({ name }) => name === box.path('mount'))).toMatchObject({
      inodes: 30,
      readonly: true,
      stale: false,
    });
  });

  test("for a file's age and mode, and a service's status and certificate, trusted or not", async () => {
    const [box, web] = [sandbox(), await webServer(() => [503])];
    const secure = createServer(makeCertificate(box), (_, response) => response.end());
    await new Promise((resolve) => secure.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => void secure.close());
    const [file, address] = [box.write('stamp', ''), `127.0.0.1:${secure.address().port}`];
    utimesSync(file, 0, Date.now() / 1000 - 7200);
    chmodSync(file, 0o2646);
    box.rules(`Ruleset(f) collector(file) { Rule { name(${file}) age(gt,119m) age(lt,3h) mode(2646) mode(o+w) log } }
      Ruleset(s) collector(service) {
        Rule { name(${web.url}/) status(eq,503) log }
        Rule { name(https://${address}/, ${address}) expires(lt,2d1s) expires(gt,47h) log } }`);
    expect((await box.once('--dry-run')).actions.map(({ instance }) => instance).sort()).toEqual(
      [file, `${web.url}/`, `https://${address}/`, address].sort(),
    );
  });
});

describe('timers and strikes', () => {
  test('survive a restart', async () => {
    const box = sandbox();
    const flag = box.write('flag', 'x');
    box.rules(
      `${ruleset('file', `name(${flag}) size(gt,0) for(1ms) strikes(ge,1,1h) log(M)`)} Message M <<EOF $strikes EOF`,
    );
    const seen = [];
    for (const content of ['x', 'x', '', 'x', 'x']) {
      box.write('flag', content);
      seen.push((await box.once()).actions[0]?.text);
    }
    expect(seen).toEqual([undefined, '1', undefined, undefined, '2']);
  });
});

test('a dryrun rule touches nothing and sends nothing, beside a rule that does', async () => {
  const [box, mail] = [sandbox(), await mailServer()];
  const [spared, killed] = [await box.sleeper(), await box.sleeper()];
  box.rules(
    `${promptMail(mail)} ${ruleset('process', `name(${spared.name}) kill mail(a) dryrun`, `name(${killed.name}) kill`)}`,
  );
  expect((await box.once()).actions.map(fate).sort()).toEqual(['kill done', 'kill held dryrun', 'mail held dryrun']);
  expect([spared.running, mail.tries, (await box.history('--result', 'dryrun')).length]).toEqual([true, [], 2]);
});

test("Protect reads a process's costly fields at the moment of a repair", async () => {
  const box = sandbox();
  const child = await box.sleeper();
  const rules = (exe) => `Protect { exe(${exe}) parent(.+) } ${ruleset('system', `kill(${child.name})`)}`;
  box.rules(rules(realpathSync('/bin/sleep')));
  expect((await box.once()).actions).toMatchObject([
    { held: 'protected', detail: expect.stringContaining('is covered by Protect') },
  ]);
  box.rules(rules('/other'));
  expect((await box.once()).actions.map(fate)).toEqual(['kill done']);
});

test('run takes each value as one argument without a shell, and its output goes to the history', async () => {
  const box = sandbox();
  box.script('fix', `printf '[%s]' "$@" "$SECRET"; echo oops >&2; [ "$2" != size=2 ]`);
  const names = [box.write('data/a b; $(touch x)', '1'), box.write('data/fails', '22')];
  box.rules(ruleset('file', `name(${box.path('data')}/*) run(./fix, $name, size=$size, 'a, $$b') or log`));
  box.env.SECRET = 'hunter2';
  expect((await box.once()).actions.map(fate).sort()).toEqual(['log', 'run done', 'run failed']);
  const details = (await box.history('--action', 'run'))
    .map(({ detail }) => detail.replace(/.* exited/, 'exited'))
    .sort();
  expect(details).toEqual([
    `exited with 0: [${names[0]}][size=1][a, $b][]\noops`,
    `exited with 1: [${names[1]}][size=2][a, $b][]\noops`,
  ]);
});

describe('Include', () => {
  test('takes globs in order, from the including file, and a file that is reached twice once', async () => {
    const box = sandbox();
    box.rules('Include(rules.d/*.rules)\nInclude(none.d/*.rules) Include(common.rules)');
    box.write('common.rules', 'Message M <<EOF shared EOF');
    for (const name of ['b', 'a'])
      box.write(
        `rules.d/${name}.rules`,
        Buffer.from(
          `\ufeffInclude(../common.rules)\r\nRuleset(${name}) collector(system) { Rule { log(M) } }`,
          'utf16le',
        ),
      );
    expect((await box.once('--dry-run')).actions).toMatchObject(
      ['a', 'b'].map((name) => ({ ruleset: name, line: 2, text: 'shared' })),
    );
  });

  test.each([
    [
      '\nRuleset(x) collector(system) { Rule { lgo } }',
      /^d\/one.rules:2:39: error: there is no function "lgo"\n {2}Ruleset\(x\)/,
    ],
    [
      'Include(../site.rules)',
      /^d\/one.rules:1:9: error: this makes a cycle: site.rules includes d\/one.rules includes site.rules/,
    ],
    ['Include(two.rules)', /^d\/one.rules:1:9: error: cannot include d\/two.rules: no such file/],
    [
      'Ruleset(r) collector(system) { }',
      /^site.rules:2:9: error: the name r is already used on line 1 of d\/one.rules/,
    ],
    ['Ruleset(x) collector(system) {', /^d\/one.rules:1:1: error: this ruleset is never closed/],
  ])('an error names its file: %s', async (text, message) => {
    const box = sandbox();
    box.rules(`Include(d/one.rules)\n${ruleset('system', 'log')}`);
    box.write('d/one.rules', text);
    expect(await box.sysranger('check', 'site.rules')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(message),
    });
  });
});

// The uid has no account, so the only terminal that it owns is the one that the test gives it.
describe.runIf(process.geteuid() === 0)('tell', () => {
  async function session(box) {
    const uid = 60_000 + (process.pid % 4000);
    const name = box.alias('/bin/sleep');
    chmodSync(box.dir, 0o755);
    const command = `echo $$ > pid; exec setpriv --reuid ${uid} --regid ${uid} --clear-groups ./${name} 300`;
    const terminal = start('script', ['-qfc', command, '/dev/null'], { cwd: box.dir, stdio: 'pipe' });
    await expect.poll(() => readFileSync(`/proc/${Number(box.read('pid'))}/comm`, 'utf8')).toBe(`${name}\n`);
    chownSync(readlinkSync(`/proc/${Number(box.read('pid'))}/fd/0`), uid, 0);
    return { terminal, name, uid };
  }

  test("writes on the user's own terminal, through a fleet too", async () => {
    const [site, mail] = [await fleet(['a']), await mailServer()];
    const { terminal, name, uid } = await session(site.box);
    site.box.rules(
      `${promptMail(mail)} ${ruleset('process', `name(${name}) tell(M)`)} Message M <<EOF\nStop $name\nnow \x1b[2J\nEOF`,
    );
    expect((await site.box.once()).actions).toMatchObject([{ action: 'tell', to: [String(uid)], held: null }]);
    await expect.poll(() => terminal.stdout).toMatch(new RegExp(`Stop ${name}\r+\nnow \\\\x1b\\[2J`));
    await site.server();
    for (const service of [site.evaluator, site.notifier, () => site.agent('a')]) service();
    await expect.poll(() => terminal.stdout.match(/Stop /g)).toHaveLength(2);
  });

  test('does not wait for a terminal that takes nothing', async () => {
    const box = sandbox();
    const { terminal, name } = await session(box);
    terminal.kill('SIGSTOP');
    const device = readlinkSync(`/proc/${Number(box.read('pid'))}/fd/0`);
    for (const size of ['1k', '1'])
      await start('dd', ['if=/dev/zero', `of=${device}`, 'oflag=nonblock,noctty', `bs=${size}`]).ended;
    box.rules(ruleset('process', `name(${name}) tell log`));
    expect((await box.once()).status).toBe(0);
    expect(await box.history('--action', 'send')).toMatchObject([
      { outcome: 'failed', detail: expect.stringContaining('no terminal that takes it') },
    ]);
  });
});
