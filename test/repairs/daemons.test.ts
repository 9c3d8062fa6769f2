import { chmodSync, mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { describe, expect, test } from 'vitest';
import { daemonBox } from '../support/daemons.ts';
import { promptMail } from '../support/nats.ts';
import { ruleset } from '../support/rig.ts';
import { canUnshare, fate, start, uniqueName } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

// Each daemon here has the test's own directory in its command line, and `copies` counts the processes that have.

const isRoot = process.geteuid() === 0;
const fates = ({ actions }) => actions.map(fate);
const keepRunning = (name, how = name) => ruleset('daemon', `name(${name}) number(lt,1) restart(${how})`);
const NO_GRACE = 'config { restartgrace(0s) restartlimit(100, 1h) killgrace(1s) }';

describe('a daemon is found', () => {
  test('by its script, and not by an editor that has the script open', async () => {
    const box = daemonBox();
    const script = box.perl('sleep 300');
    start('tail', ['-f', script.path]);
    box.rules(`${NO_GRACE} ${keepRunning(script.name, script.path)}`);
    expect([fates(await box.once()), fates(await box.once()), fates(await box.once())]).toEqual([
      ['restart done'],
      [],
      [],
    ]);
    expect(box.copies(`perl ${script.path}`)).toHaveLength(1);

    box.rules(ruleset('daemon', `name(${script.name}) number(eq,1) kill`));
    expect(fates(await box.once())).toEqual(['kill done']);
    expect([box.copies(`perl ${script.path}`).length, box.copies(`tail -f ${script.path}`).length]).toEqual([0, 1]);
  });

  test('by the first word of its title', async () => {
    const [box, name] = [daemonBox(), uniqueName()];
    start(box.perl(`$0 = "${name}: " . (fork() ? "master" : "worker") . " [${box.dir}]"; sleep 300`).path, [], {
      stdio: 'ignore',
    });
    await expect.poll(() => box.copies(`${name}: `)).toHaveLength(2);
    expect(await box.daemon(name, keepRunning(name))).toMatchObject({ number: 2 });
  });

  test('by its pid file, with its descendants, and not by a namesake or an orphaned worker', async () => {
    const box = daemonBox();
    const pidfile = box.path('shop.pid');
    const script = box.perl(
      `if (@ARGV) { open my $f, ">", $ARGV[0]; print $f "$$\\n"; close $f; fork() or fork() } sleep 300`,
    );
    const rules = `Daemon(shop) { pidfile(${pidfile}) } ${ruleset('daemon', 'name(shop) log')}`;
    const namesake = start(script.path, [], { stdio: 'ignore' });
    expect(await box.daemon('shop', rules)).toMatchObject({ number: 0 });

    const master = start(script.path, [pidfile], { stdio: 'ignore' });
    await expect.poll(() => box.copies(script.path)).toHaveLength(4);
    expect(await box.daemon('shop', rules)).toMatchObject({ number: 3 });
    master.kill('SIGKILL');
    await master.ended;
    expect([(await box.daemon('shop', rules)).number, box.copies(script.path).length]).toEqual([0, 3]);

    // The pid has been reused: its process is younger than the file.
    writeFileSync(pidfile, `${namesake.pid}\n`);
    utimesSync(pidfile, 1000, 1000);
    expect(await box.daemon('shop', rules)).toMatchObject({ number: 0 });
    // Anyone could have written this, so it shows neither that the daemon runs nor that it does not.
    chmodSync(pidfile, 0o666);
    expect(await box.daemon('shop', rules)).toMatchObject({ number: null });
  });

  test.runIf(isRoot)("by its selections, and not as another user's process", async () => {
    const box = daemonBox();
    chmodSync(box.dir, 0o755);
    const script = box.perl('sleep 300');
    const rules = `Daemon(shop) { cmd(.*${script.name}.*) user(root) } ${ruleset('daemon', 'name(shop) log')}`;
    start(script.path, [], { uid: 65_534, gid: 65_534 });
    await expect.poll(() => box.copies(script.path)).toHaveLength(1);
    expect(await box.daemon('shop', rules)).toMatchObject({ number: 0 });
    const own = start(script.path, []);
    expect(await box.daemon('shop', rules)).toMatchObject({ number: 1, pids: String(own.pid) });
  });

  test.runIf(canUnshare)('in a container only if its block has a cgroup', async () => {
    const box = daemonBox();
    const name = box.alias('/bin/sleep');
    start('unshare', ['-rpf', '--kill-child', box.path(name), '300']);
    await expect.poll(async () => (await box.daemon(name, keepRunning(name))).number).toBe(1);
    const counts = [];
    for (const block of ['', `name(${name})`, `name(${name}) cgroup(.*)`])
      counts.push((await box.daemon(name, `Daemon(${name}) { ${block} } ${keepRunning(name)}`)).number);
    expect(counts).toEqual([0, 0, 1]);
  });
});

describe('no second copy is started', () => {
  test.each([
    ['stays in the foreground', 'sleep 300'],
    [
      'forks and leaves its session',
      'use POSIX; fork() and exit; setsid(); fork() and exit; close STDOUT; close STDERR; sleep 300',
    ],
  ])('of a program that the rule cannot count, which %s', async (_, body) => {
    const box = daemonBox();
    const script = box.perl(body);
    box.rules(`${NO_GRACE} ${keepRunning(uniqueName(), script.path)}`);
    expect(fates(await box.once())).toEqual(['restart done']);
    const [pid] = box.copies(script.path);
    expect((await box.once()).actions).toMatchObject([
      { held: 'limit', detail: expect.stringContaining(`still runs, as ${pid}`) },
    ]);
    expect(box.copies(script.path)).toEqual([pid]);

    process.kill(pid, 'SIGKILL');
    await expect.poll(() => box.copies(script.path)).toEqual([]);
    expect([fates(await box.once()), box.copies(script.path).length]).toEqual([['restart done'], 1]);
  });

  test('beside one that ignores TERM', async () => {
    const box = daemonBox();
    const script = box.perl(`$SIG{TERM} = "IGNORE"; use Fcntl ":flock"; open my $f, ">>", "${box.path('starts')}";
      $f->autoflush; print $f flock($f, LOCK_EX | LOCK_NB) ? "alone\\n" : "second\\n"; sleep 300`);
    const old = start(script.path, []);
    await expect.poll(() => box.read('starts')).toBe('alone\n');
    const twice = (action) => ruleset('daemon', `name(${script.name}) number(gt,0) ${action} restart(${script.path})`);
    box.rules(`${NO_GRACE} ${twice('signal(TERM)')}`);
    expect([fates(await box.once()), box.copies(script.path)]).toEqual([['signal failed'], [old.pid]]);
    box.rules(`${NO_GRACE} ${twice('kill')}`);
    expect(fates(await box.once())).toEqual(['kill done', 'restart done']);
    expect([box.read('starts'), old.running, box.copies(script.path).length]).toEqual(['alone\nalone\n', false, 1]);
  });
});

describe('kill restart(x) never leaves x dead', () => {
  test.each([
    ['within restartgrace', 'restartgrace(1h)', ['kill held repeat', 'restart held repeat']],
    ['past restartlimit', 'restartgrace(0s) restartlimit(1, 1h)', ['kill held limit']],
  ])('%s', async (_, settings, second) => {
    const box = daemonBox();
    const script = box.perl('sleep 300');
    start(script.path, []);
    box.rules(
      `config { ${settings} } ${ruleset('daemon', `name(${script.name}) size(gt,1K) kill restart(${script.path})`)}`,
    );
    expect(fates(await box.once())).toEqual(['kill done', 'restart done']);
    const copies = box.copies(script.path);
    expect([fates(await box.once()), box.copies(script.path), copies.length]).toEqual([second, copies, 1]);
  });

  test('when there is nothing to start', async () => {
    const box = daemonBox();
    const child = await box.sleeper();
    box.rules(ruleset('process', `name(${child.name}) kill restart(${box.path('removed')})`));
    expect([fates(await box.once()), child.running]).toEqual([['kill failed'], true]);
  });
});

describe('a Daemon block', () => {
  test('ends the old processes, and starts the daemon in its directory with its variables', async () => {
    const box = daemonBox();
    const script = box.perl('fork(); sleep 300');
    mkdirSync(box.path('home'));
    start(script.path, [], { stdio: 'ignore' });
    await expect.poll(() => box.copies(script.path)).toHaveLength(2);
    const old = box.copies(script.path);
    box.rules(`Daemon(shop) { cmd(.*perl ${script.path}) start(${script.path}) dir(${box.path('home')}) env(PORT=8080, 'HOSTS=a,b') }
      ${ruleset('daemon', 'name(shop) number(gt,1) restart(shop)')}`);
    expect((await box.once('--dry-run')).actions).toMatchObject([{ held: null, detail: 'restarted shop' }]);
    expect(box.copies(script.path)).toEqual(old);

    expect((await box.once()).actions).toMatchObject([
      { outcome: 'done', detail: expect.stringMatching(/^ended 2 processes; started/) },
    ]);
    const fresh = box.copies(script.path);
    expect([fresh.length, fresh.filter((pid) => old.includes(pid))]).toEqual([2, []]);
    expect(box.about(fresh[0])).toMatchObject({ cwd: box.path('home'), env: { PORT: '8080', HOSTS: 'a,b' } });
  });

  test('runs its stop, waits for the daemon to go, and kills it only if it stays', async () => {
    const box = daemonBox();
    const pidfile = box.path('shop.pid');
    const script = box.perl(`open my $f, ">", "${pidfile}"; print $f "$$\\n"; close $f;
      $SIG{USR1} = sub { select undef, undef, undef, 0.3; open my $log, ">>", "${box.path('log')}"; print $log "clean\\n"; exit }; sleep 300`);
    start(script.path, []);
    await expect.poll(() => box.read('shop.pid')).not.toBe('');
    const restartWith = async (stop) => {
      const old = box.copies(script.path);
      box.rules(`config { restartgrace(0s) killgrace(3s) } Daemon(shop) { pidfile(${pidfile}) start(${script.path}) stop(${box.script('stop', stop)}) }
        ${ruleset('system', 'restart(shop)')}`);
      const [{ detail }] = (await box.once()).actions;
      expect(box.copies(script.path).map((pid) => old.includes(pid))).toEqual([false]);
      return detail.replaceAll(`${box.dir}/`, '').replace(/ \S+ as pid.*/, '');
    };
    expect(await restartWith(`kill -USR1 $(cat ${pidfile}); rm ${pidfile}`)).toBe('stop exited with 0; started');
    expect(box.read('log')).toBe('clean\n');
    expect(await restartWith(`rm ${pidfile}; exit 1`)).toBe('stop exited with 1; ended 1 process; started');
  });

  test('does not end what Protect covers', async () => {
    const box = daemonBox();
    const child = await box.sleeper();
    box.rules(`Protect { name(${child.name}) } Daemon(shop) { name(${child.name}) start(${box.path(child.name)} 300) }
      ${ruleset('daemon', 'name(shop) restart(shop)')}`);
    expect([fates(await box.once('--dry-run')), fates(await box.once())]).toEqual(
      Array(2).fill(['restart held protected']),
    );
    expect(box.copies(child.name)).toEqual([child.pid]);
  });

  test.runIf(isRoot)("starts a user's own program as that user, and refuses to start it as root", async () => {
    const box = daemonBox();
    chmodSync(box.dir, 0o755);
    const script = box.perl('sleep 300', 'nobody');
    const rules = (as) =>
      box.rules(`Daemon(shop) { cmd(.*perl ${script.path}) start(${script.path}) ${as} } ${keepRunning('shop')}`);
    rules('');
    expect(await box.once()).toMatchObject({ status: 1, stderr: expect.stringContaining('refusing the daemon shop') });
    rules('as(nobody)');
    expect(fates(await box.once())).toEqual(['restart done']);
    const [pid] = box.copies(script.path);
    expect(readFileSync(`/proc/${pid}/status`, 'utf8')).toMatch(
      /Uid:(\t65534){4}\nGid:(\t65534){4}\n.*\nGroups:\t65534 ?\n/,
    );
    expect(box.about(pid).env).toMatchObject({ USER: 'nobody', HOME: expect.not.stringMatching(userInfo().homedir) });
  });

  test('is replayed as its dry run went', async () => {
    const box = daemonBox();
    const child = await box.sleeper();
    await box.sleeper({ name: child.name });
    box.rules(
      `Daemon(shop) { pidfile(${box.write('shop.pid', `${child.pid}\n`)}) } ${ruleset('daemon', 'name(shop) kill')}`,
    );
    const dry = await box.sysranger(
      'run',
      'site.rules',
      '--json',
      '--dry-run',
      '--state-dir',
      box.state,
      '--every',
      '300ms',
      '--record',
      'day.avro',
      '--duration',
      '2s',
    );
    const replayed = await box.sysranger('replay', 'day.avro', '--rules', 'site.rules', '--json');
    expect([replayed.actions[0], dry.actions[0].detail]).toEqual([
      dry.actions[0],
      `${child.pid} (${child.name}) ended on TERM`,
    ]);
  });
});

describe('a restart that leaves no daemon behind has failed', () => {
  test.each([
    ['exits 3', 'echo starting; echo "cannot open config" >&2; exit 3', 'exited with 3: starting\ncannot open config'],
    [
      'exits 3 and leaves a child that holds its output',
      'tail -f "$0" >&2 2>/dev/null -n 0 & echo "cannot open config"; exit 3',
      'exited with 3: cannot open config',
    ],
    ['prints a lot first', 'seq 100000; echo "cannot open config"; exit 3', '100000\ncannot open config'],
    [
      'forks, and then fails',
      '(sleep 0.3; echo "cannot open config") & exit 0',
      'left no daemon running: cannot open config',
    ],
  ])('and the notice and the history say what it printed, when it %s', async (_, body, wanted) => {
    const [box, smtp] = [daemonBox(), await mailServer()];
    box.rules(
      `${promptMail(smtp)} ${ruleset('daemon', `name(${uniqueName()}) number(lt,1) restart(${box.script('start', body)}) or mail(ops@example.org)`)}`,
    );
    expect(fates(await box.once())).toEqual(['restart failed', 'mail']);
    expect(await box.history('--action', 'restart')).toMatchObject([{ detail: expect.stringContaining(wanted) }]);
    expect(smtp.mails).toMatchObject([{ text: expect.stringContaining('cannot open config') }]);
  });

  test('and when it fails only later, giving up says what it last printed', async () => {
    const box = daemonBox();
    const script = box.perl('$| = 1; sleep 4; print "cannot reach the database\\n"; exit 3');
    box.rules(`config { restartgrace(0s) restartlimit(1, 1h) } ${keepRunning(script.name, script.path)}`);
    const monitor = await box.run();
    await expect
      .poll(() => monitor.actions.at(-1)?.detail)
      .toMatch(/^given up after 1 restart.*it last printed: cannot reach the database$/);
  });
});

test('a daemon that prints without end outlives the monitor', async () => {
  const box = daemonBox();
  const script = box.perl(
    `$| = 1; for my $i (1..30000) { print "x" x 1000, "\\n" or die; open my $f, ">", "${box.path('count')}"; print $f $i; close $f; select undef, undef, undef, 0.01 }`,
  );
  box.rules(keepRunning(script.name, script.path));
  expect(fates(await box.once())).toEqual(['restart done']);
  const before = Number(box.read('count'));
  await expect.poll(() => Number(box.read('count'))).toBeGreaterThan(before + 200);
});

test('a name that the kernel has cut is unknown while the command line is, and so Protect holds and nothing is started', async () => {
  const box = daemonBox();
  const stat = (pid, name) => `${pid} (${name}) S 1 1 1 0 0 0 0 0 0 0 0 0 0 0 20 0 1 0 5 0 10`;
  box.write('proc/uptime', '100 100');
  for (const [pid, name] of [
    [101, 'postgres_export'],
    [102, 'sim'],
  ]) {
    box.write(`proc/${pid}/stat`, stat(pid, name));
    box.write(`proc/${pid}/status`, '\nUid:\t1000\t1000\nGid:\t1000\t1000\n');
  }
  box.rules(`Protect { name(postgres_exporter) } ${ruleset('process', 'uid(eq,1000) kill')}
    Ruleset(d) collector(daemon) { Rule { name(postgres_exporter, absent) number(lt,1) log } }`);
  const { actions } = await box.once('--dry-run', '--procfs', 'proc');
  expect(actions.map((action) => `${action.instance} ${fate(action)}`).sort()).toEqual([
    '101 kill held protected',
    '102 kill',
    'absent log',
  ]);
});

test('reload reports whether the running monitor took its new rules', async () => {
  const box = daemonBox();
  const reload = () => box.sysranger('reload', '--control-socket', 'control');
  expect(await reload()).toMatchObject({ status: 1, stderr: expect.stringContaining('no service answers') });
  box.rules(ruleset('system', 'log'));
  const killed = await box.run('--control-socket', 'control');
  killed.kill('SIGKILL');
  await killed.ended;
  const monitor = await box.run('--control-socket', 'control');
  box.rules(ruleset('system', 'lgo'));
  expect(await reload()).toMatchObject({ status: 1, stderr: expect.stringContaining('the old rules go on') });
  box.rules(ruleset('host', 'log'));
  expect(await reload()).toMatchObject({ status: 0, stderr: expect.stringContaining('1 rule, for host') });
  await expect.poll(() => monitor.actions.map(({ collector }) => collector)).toContain('host');
});

test("a site's own collector called unit still wins, live and in recordings", async () => {
  const box = daemonBox();
  box.rules(`Collector(unit) { command(${box.script('units', `echo '{"name":"a.service","size":2048,"user":"ann","up":"yes"}'`)}) }
    Message M <<EOF $name $size $up $floor EOF
    ${ruleset('unit', 'name(a) log', 'value(size,gt,5) user(ann) log(M)')}`);
  const wanted = { collector: 'unit', text: 'a.service 2048 yes unknown' };
  expect((await box.once()).actions).toMatchObject([wanted]);
  await box.sysranger(
    'run',
    'site.rules',
    '--dry-run',
    '--state-dir',
    'other',
    '--record',
    'day.avro',
    '--duration',
    '2s',
  );
  await box.sysranger('record', 'day.jsonl', '--from', 'day.avro');
  await box.sysranger('record', 'again.jsonl', '--from', 'day.jsonl');
  for (const recording of ['day.avro', 'again.jsonl'])
    expect((await box.sysranger('replay', recording, '--rules', 'site.rules', '--json')).actions).toMatchObject([
      wanted,
    ]);
});
