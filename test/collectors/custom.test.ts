import { chmodSync, chownSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { fleet, mailsTo, promptMail } from '../support/nats.ts';
import { fate, ROOT, sandbox } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const printing = (text) => `cat <<'END'\n${text}\nEND`;

async function collect(definition, files) {
  const box = sandbox();
  for (const [name, body] of Object.entries(files))
    (name.endsWith('.mjs') ? box.write : box.script)(`site/${name}`, body);
  box.write('site/site.rules', `Collector(own) { ${definition} } Ruleset(r) collector(own) { Rule { log } }`);
  box.env.SECRET = 'hunter2';
  const { status, stderr, actions } = await box.sysranger(
    'collect',
    'own',
    '--rules',
    'site/site.rules',
    '--json',
    '--host',
    'h',
  );
  return { status, stderr, instances: actions[0]?.instances, box };
}

describe('a collector gives instances from', () => {
  test.each([
    [
      'JSON lines',
      'json',
      '{"name":"a","Depth":5,"pool":{"up":true}}\r\n\n{"name":7,"x":null}',
      [
        { name: 'a', depth: 5, 'pool.up': true },
        { name: '7', x: null },
      ],
    ],
    ['a JSON array', 'json', '\ufeff[\n {"name": "a", "big": 1e999}\n]', [{ name: 'a', big: null }]],
    ['no JSON at all', 'json', '', []],
    [
      'a quoted label',
      'nagios',
      "OK|'free mem'=5MB;;;0 'it''s'=U",
      [{ name: 'own', status: 0, state: 'OK', output: 'OK', 'free mem': 5 * 2 ** 20, "it's": null }],
    ],
    [
      'performance data on three lines',
      'nagios',
      'OK|a=1\ntext x=9|b=2%\nc=3c status=4',
      [{ name: 'own', status: 0, state: 'OK', output: 'OK', a: 1, b: 2, c: 3, perf_status: 4 }],
    ],
    [
      'a decimal comma and milliseconds',
      'nagios',
      'fine | t=0,25s rta=-250ms;1;2',
      [{ name: 'own', status: 0, state: 'OK', output: 'fine', t: 0.25, rta: -0.25 }],
    ],
    [
      'Prometheus text',
      'prometheus',
      '# HELP jobs Jobs.\nup 1\njobs{queue="a\\"}b",name="n",} 1.5e3 1700000000000\nwait{name="n", queue="a\\"}b"} NaN\njobs{queue="c"} -2',
      [
        { name: 'own', up: 1 },
        { name: 'name=n,queue=a"}b', label_name: 'n', queue: 'a"}b', jobs: 1500, wait: null },
        { name: 'queue=c', queue: 'c', jobs: -2 },
      ],
    ],
  ])('%s', async (_, format, output, expected) => {
    const { status, instances } = await collect(`command(./check) format(${format})`, { check: printing(output) });
    expect([status, instances]).toEqual([0, expected]);
  });

  test("a plugin's exit status and arguments, without the monitor's secrets", async () => {
    const { instances } = await collect('command(./check -w 5,4 "two words") format(nagios)', {
      check: 'echo "$2/$3/$SECRET"; exit 2',
    });
    expect(instances).toEqual([{ name: 'own', status: 2, state: 'CRITICAL', output: '5,4/two words/' }]);
  });

  test('a module, whatever it logs or leaves running', async () => {
    const module =
      'export default async ({ host, collector, signal }) => { console.log("noise"); setInterval(() => {}, 9); return [{ name: host, collector, early: signal.aborted, n: 5n }] }';
    expect((await collect('module(./own.mjs)', { 'own.mjs': module })).instances).toEqual([
      { name: 'h', collector: 'own', early: false, n: 5 },
    ]);
    const example = await sandbox().sysranger('collect', 'reboot', '--rules', `${ROOT}/examples/fleet.rules`, '--json');
    expect(example.actions[0].instances).toEqual([{ name: 'reboot', waiting: expect.any(Number) }]);
  });
});

describe('a collector fails, and names the cause, when it', () => {
  test.each([
    ['floods', 'command(./check)', 'yes', 'printed more than'],
    ['crashes', 'command(./check)', 'kill -SEGV $$', 'killed by SIGSEGV'],
    ['prints nonsense', 'command(./check)', 'echo "<html>"', 'line 1 of its output is not JSON: <html>'],
    ['gives no name', 'command(./check)', `echo '{"x":1}'`, 'has no name'],
    ['gives a name twice', 'command(./check)', `echo '[{"name":"a"},{"name":"a"}]'`, 'two instances called a'],
    ['prints a bad sample', 'command(./check) format(prometheus)', 'echo "up one"', 'not a Prometheus sample'],
    ['is not there', 'command(./other)', '', 'there is no program'],
    ['throws', 'module(./check.mjs)', 'export default () => { throw new Error("no database") }', 'no database'],
    ['loops', 'module(./check.mjs) timeout(1s)', 'export default () => { for (;;); }', 'did not finish within 1s'],
    ['never resolves', 'module(./check.mjs)', 'export default () => new Promise(() => {})', 'never gave a result'],
    ['exits early', 'module(./check.mjs)', 'process.exit(0)', 'gave no result'],
    ['has no function', 'module(./check.mjs)', 'export const x = 1', 'not a function'],
  ])('%s', async (_, definition, body, cause) => {
    const { status, stderr, instances } = await collect(definition, {
      [definition.includes('mjs') ? 'check.mjs' : 'check']: body,
    });
    expect([status, instances, stderr]).toEqual([1, undefined, expect.stringContaining(cause)]);
  });

  test('exits 127, which for a plugin is unknown, with its text', async () => {
    const { instances } = await collect('command(./check) format(nagios)', { check: 'echo "no lib" >&2; exit 127' });
    expect(instances).toEqual([{ name: 'own', error: 'it exited with 127: no lib' }]);
  });

  test('hangs in a child, whose whole group then ends', async () => {
    const { stderr, box } = await collect('command(./check) timeout(2s)', {
      check: 'sleep 300 & echo $! > "$0.pid"; wait',
    });
    expect(stderr).toContain('did not finish within 2s');
    const stat = `/proc/${Number(box.read('site/check.pid'))}/stat`;
    await expect.poll(() => !existsSync(stat) || readFileSync(stat, 'utf8').includes(') Z')).toBe(true);
  });
});

test('a failure leaves values unknown and alerts open, tells the administrator once, and is recorded like the rest', async () => {
  const [box, mail] = [sandbox(), await mailServer()];
  box.script('check', `cat ${box.write('data', '{"name":"mail","depth":9,"owner":"ann"}')}`);
  box.rules(`${promptMail(mail, 'settle(0s)')} Contact(ops) { mail(ops) resolved } Collector(queue) { command(./check) }
    Ruleset(q) collector(queue) { Rule { name(mail) value(depth, gt, 5) mail(DEEP, ops) } }
    Ruleset(s) collector(system) { Rule { log } }
    Message DEEP <<END $name of $owner is $depth deep on $numcpus END`);
  const monitor = await box.run('--record', 'day.avro');
  await expect.poll(() => mailsTo(mail, 'ops')).toEqual([expect.stringMatching(/^mail of ann is 9 deep on \d/)]);
  box.write('data', 'nonsense');
  await expect.poll(() => mailsTo(mail, 'root').join()).toContain('the queue collector failed: line 1');
  const before = monitor.actions.length;
  await expect.poll(() => monitor.actions.length).toBeGreaterThan(before + 5);
  monitor.kill('SIGTERM');
  await monitor.ended;
  expect([mailsTo(mail, 'ops').length, mailsTo(mail, 'root').length]).toEqual([1, 1]);

  const mails = ({ actions }) => actions.filter(({ action }) => action === 'mail');
  expect(mails(await box.sysranger('replay', 'day.avro', '--rules', 'site.rules', '--json'))).toEqual(mails(monitor));
  const explain = (...flags) => box.sysranger('explain', 'site.rules', 'mail', '--recording', 'day.avro', ...flags);
  expect((await explain()).stdout).toMatch(/value\(depth, gt, 5\) +passed +depth is 9/);
  expect((await explain('--at', '2999-01-01')).stdout).toMatch(/value\(depth, gt, 5\) +unknown/);
});

test('in a fleet, custom collectors, timers, strikes, match and run work through the bus', async () => {
  const [site, mail] = [await fleet(['a']), await mailServer()];
  const { box } = site;
  box.script('check', `echo '{"name":"q","user":"ann","depth":9}'`);
  box.script('fix', `printf '%s\\n' "$1" >> ${box.path('fixed')}`);
  box.rules(`${promptMail(mail)} Collector(queue) { command(./check) }
    Ruleset(q) collector(queue) { Rule { value(depth, gt, 5) for(1s) strikes(eq, 1, 1h) run(./fix, $name) mail($user) } }
    Ruleset(f) collector(file) { Rule { name(${box.write('log', '')}) match(ERROR) run(./fix, $line) } Rule { log } }`);
  await site.server();
  const [notifier] = [site.notifier(), site.evaluator(), site.agent('a')];
  await expect.poll(() => mailsTo(mail, 'ann').join()).toContain('This has happened once in the last hour.');
  await expect.poll(() => notifier.actions.map(fate)).toContain('log');
  box.write('log', 'an ERROR; $(true)\n');
  await expect.poll(() => box.read('fixed')).toBe('q\nan ERROR; $(true)\n');
});

describe.runIf(process.geteuid() === 0)('root refuses', () => {
  const RULES = `Include(more.rules) Collector(c) { command(./bin/check) } Collector(m) { module(./own.mjs) } Collector(i) { command(sh SCRIPT) }
    Ruleset(r) collector(c) { Rule { test(TESTER && true) run(./link) restart(./bin/daemon) } }`;

  function site() {
    const box = sandbox();
    for (const name of ['bin/check', 'bin/daemon', 'deep/er/fix', 'script', 'tester']) box.script(name, 'true');
    for (const name of ['more.rules', 'own.mjs']) box.write(name, '');
    symlinkSync('deep/er/fix', box.path('link'));
    box.rules(RULES.replace('SCRIPT', box.path('script')).replace('TESTER', box.path('tester')));
    return box;
  }

  test.each(['site.rules', 'more.rules', 'bin', 'bin/check', 'bin/daemon', 'own.mjs', 'script', 'tester', 'deep'])(
    '%s if others can write it',
    async (name) => {
      const box = site();
      chmodSync(box.path(name), 0o777);
      expect(await box.once('--dry-run')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining(`${box.path(name)} can be written by other users`),
      });
      expect((await box.sysranger('check', 'site.rules')).status).toBe(0);
    },
  );

  test("another user's file, but not its own in a sticky directory", async () => {
    const box = site();
    chmodSync(box.path('bin'), 0o1777);
    expect((await box.once('--dry-run')).status).toBe(0);
    chownSync(box.path('bin/check'), 54321, 0);
    expect((await box.once('--dry-run')).stderr).toContain('belongs to uid 54321');
  });

  test('a command that becomes writable while it runs', async () => {
    const [box, mail] = [sandbox(), await mailServer()];
    box.rules(
      `${promptMail(mail)} Collector(c) { command(${box.script('check', 'true')}) } Ruleset(r) collector(c) { Rule { log } }`,
    );
    const monitor = await box.run();
    chmodSync(box.path('check'), 0o757);
    await monitor.said('can be written by other users');
  });
});
