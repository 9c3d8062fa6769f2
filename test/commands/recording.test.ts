import { readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import avro from 'avsc';
import { describe, expect, test } from 'vitest';
import { crash, fleet, promptMail } from '../support/nats.ts';
import { proc, ruleset, START } from '../support/rig.ts';
import { COMMAND, fate, jsonLines, ROOT, sandbox, seeded, start } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const line = (second, instances, more) =>
  `${JSON.stringify({ at: START / 1000 + second, host: 'www1', collector: 'process', instances, ...more })}\n`;
const replay = (box, ...args) => box.sysranger('replay', ...args, '--rules', 'site.rules', '--json');

/** Some snapshots that do not compress, so that each is a block of its own under a small --rotate. */
function noisy(count) {
  const random = seeded(1);
  return Array.from({ length: count }, (_, i) =>
    line(
      i,
      Array.from({ length: 60 }, (_, j) =>
        proc(100 + j, { cpu: j ? 0 : 99, cmd: Array.from({ length: 9 }, random).join() }),
      ),
    ),
  ).join('');
}

/** What a recording holds, as JSON. */
async function contentOf(box, ...files) {
  expect((await box.sysranger('record', 'plain.jsonl', '--from', ...files)).status).toBe(0);
  return jsonLines(box.read('plain.jsonl'));
}

test('a replay prints exactly what the dry run that made the recording did, guards and limits included', async () => {
  const box = sandbox();
  const { name } = await box.sleeper();
  await box.sleeper({ name });
  box.rules(`config { groupwait(0s) ratelimit(3, 1h) repeat(400ms) killlimit(1, 1h) }
    Ruleset(d) collector(daemon) { Rule { name(${name}) nice kill or mail(a) } }
    Ruleset(p) collector(process) { Rule { name(${name}) size(+0) mail(b) } Rule { name(node) time(+0) [signal(HUP)] } }
    Ruleset(s) collector(system) { Rule { log } }`);
  const dry = await box.run('--dry-run', '--record', 'day.avro');
  await expect
    .poll(() => dry.actions.map(fate))
    .toEqual(expect.arrayContaining(['kill held limit', 'signal held protected', 'mail held rate', 'nice']));
  dry.kill('SIGTERM');
  await dry.ended;
  expect(statSync(box.path('day.avro')).mode & 0o777).toBe(0o600);
  for (const workers of ['1', '3']) {
    const again = await replay(box, 'day.avro', '--workers', workers);
    expect([again.stdout, again.stderr.includes('warning: day.avro')]).toEqual([dry.stdout, false]);
  }
});

test('run --record keeps to its filter and its duration, and moves an earlier recording aside', async () => {
  const box = sandbox();
  box.rules(`${ruleset('system', 'log')} Ruleset(u) collector(user) { Rule { number(0) } }`);
  for (let i = 0; i < 2; i++)
    expect(
      (await (await box.run('--dry-run', '--record', 'day.avro', '--collector', 'system', '--duration', '3s')).ended)
        .status,
    ).toBe(0);
  const snapshots = await contentOf(box, 'day.avro', 'day.1.avro');
  expect(new Set(snapshots.map(({ collector }) => collector))).toEqual(new Set(['system']));
  const times = snapshots.map(({ at }) => Date.parse(at));
  expect(times).toEqual(times.toSorted());
});

test('rotation loses nothing, other Avro readers can read each file, and --keep bounds them', async () => {
  const box = sandbox();
  box.rules(ruleset('process', 'cpu(50) log'));
  box.write('in.jsonl', noisy(12));
  await box.sysranger('record', 'day.avro', '--from', 'in.jsonl', '--rotate', '4K');
  const files = readdirSync(box.dir).filter((name) => name.endsWith('.avro'));
  expect(files).toHaveLength(12);
  expect((await replay(box, ...files)).stdout).toBe((await replay(box, 'in.jsonl')).stdout);
  const [first] = await avro.createFileDecoder(box.path('day.1.avro')).toArray();
  expect([first.at, first.host, first.process_instances[0].cpu]).toEqual([START, 'www1', 99]);

  await box.sysranger('record', 'day.avro', '--from', 'in.jsonl', '--rotate', '4K', '--keep', '2');
  expect(readdirSync(box.dir).filter((name) => name.endsWith('.avro'))).toEqual([
    'day.22.avro',
    'day.23.avro',
    'day.avro',
  ]);
});

test('--redact leaves no user, host or argument, and the rules still do the same', async () => {
  const box = sandbox();
  const job = (pid) =>
    proc(pid, { user: 'annika', uid: 4321, group: 'physics', cmd: '/home/annika/sim --token=hunter2', cpu: 99 });
  const on = { host: 'secret.example.org' };
  box.write(
    'in.jsonl',
    [
      line(0, [job(101), job(102), proc(103, { user: 'root', uid: 0, cpu: 99 })], on),
      line(1, [{ name: 'annika', uid: 4321 }], { ...on, collector: 'user' }),
      line(2, [{ name: 'secret.example.org' }], { ...on, collector: 'system' }),
      line(3, [{ name: '/home/annika', device: 'secret:/export' }], { ...on, collector: 'filesystem' }),
      line(4, [{ name: 'https://secret.example.org/?k=hunter2' }], { ...on, collector: 'service' }),
    ].join(''),
  );
  await box.sysranger('record', 'out.avro', '--from', 'in.jsonl', '--redact');
  const [processes, users, system] = await contentOf(box, 'out.avro');
  expect(box.read('plain.jsonl')).not.toMatch(/annika|physics|secret|hunter2|"uid":4321\b/);
  const [{ user, uid, cmd }, second] = processes.instances;
  expect([second.cmd, users.instances[0], system.instances[0].name]).toMatchObject([
    cmd,
    { name: user, uid },
    processes.host,
  ]);
  box.rules(ruleset('process', 'user(root)', 'name(sim) cpu(50) kill'));
  expect((await replay(box, 'out.avro')).actions.map(({ instance, held }) => [instance, held])).toEqual([
    ['101', null],
    ['102', null],
  ]);
});

test('a recording that a crash cut replays up to the cut, and says so', async () => {
  const box = sandbox();
  box.rules(ruleset('system', 'log'));
  const monitor = await box.run('--record', 'day.avro');
  await expect.poll(async () => (await replay(box, 'day.avro')).actions.length).toBeGreaterThan(6);
  await crash(monitor);
  const whole = await replay(box, 'day.avro');
  expect(whole).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('day.avro was cut off after the snapshot of'),
  });

  const bytes = readFileSync(box.path('day.avro'));
  for (const content of [bytes.subarray(0, -5), Buffer.concat([bytes.subarray(0, -5), Buffer.alloc(4096)])]) {
    const { status, stdout, stderr } = await replay(box, box.write('cut.avro', content));
    expect([status, whole.stdout.startsWith(stdout), stdout.length < whole.stdout.length, stderr]).toEqual([
      0,
      true,
      true,
      expect.stringContaining('was cut off'),
    ]);
  }
  const text = await replay(
    box,
    box.write('cut.jsonl', `${line(0, [{ name: 'h' }], { collector: 'system' })}{"at":"2026-`),
  );
  expect([text.status, text.actions.length, text.stderr]).toEqual([0, 1, expect.stringContaining('cut off in line 2')]);
});

describe('a recording that cannot be used names the cause', () => {
  const fixture = readFileSync(`${ROOT}/test/stored/recording-1.avro`);
  const edited = (from, to) => Buffer.from(fixture.toString('latin1').replace(from, to), 'latin1');

  test.each([
    ['is empty', ''],
    ['cut off or damaged within its header', fixture.subarray(0, 100)],
    ['before its first snapshot', fixture.subarray(0, fixture.indexOf(fixture.subarray(-16)) + 30)],
    ['neither Avro nor JSON', 'pid,name\n1,init\n'],
    ['neither Avro nor JSON', readFileSync('/bin/sh')],
    ['is a gzip file', gzipSync(line(0, []))],
    ['an Avro file, but not a recording', edited('sysranger.version', 'somebody.else.key')],
    ['version 7, and this release reads 1', edited('sysranger.version\x021', 'sysranger.version\x027')],
    ['compressed with zstandr', edited('\x0edeflate', '\x0ezstandr')],
    ['has version 2', line(0, [], { version: 2 })],
  ])('%s', async (cause, content) => {
    const box = sandbox();
    box.rules(ruleset('system', 'log'));
    const result = await replay(box, box.write('r', content));
    expect(result).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(cause) });
    expect(result.stderr).not.toMatch(/^\s+at /m);
  });
});

test('the recording that the first release wrote is read whole', async () => {
  const expected = jsonLines(readFileSync(`${ROOT}/test/stored/recording-1.jsonl`, 'utf8'));
  expect(await contentOf(sandbox(), `${ROOT}/test/stored/recording-1.avro`)).toMatchObject(expected);
});

test('damage in the middle costs only its own block', async () => {
  const box = sandbox();
  box.rules(ruleset('process', 'cpu(50) log'));
  box.write('in.jsonl', noisy(200));
  await box.sysranger('record', 'day.avro', '--from', 'in.jsonl');
  const bytes = readFileSync(box.path('day.avro'));
  const firstBlock = bytes.indexOf(bytes.subarray(-16)) + 16;
  const { actions, stderr } = await replay(box, box.write('day.avro', bytes.fill(0xff, firstBlock, firstBlock + 100)));
  expect([actions.length < 200, actions.at(-1).at, stderr]).toEqual([
    true,
    '2026-01-05T10:03:19Z',
    expect.stringContaining('damaged in 1 place'),
  ]);
});

test('a recording never replaces another file, or follows a link', async () => {
  const box = sandbox();
  box.write('in.jsonl', line(0, []));
  box.rules('# precious');
  symlinkSync(box.path('elsewhere'), box.path('link.avro'));
  for (const target of ['site.rules', 'link.avro'])
    expect(await box.sysranger('record', target, '--from', 'in.jsonl')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('is not a recording'),
    });
  expect([box.read('site.rules'), box.read('elsewhere')]).toEqual(['# precious', '']);
});

test('files are merged by time, and a recording far larger than the heap streams through, with progress on a terminal', async () => {
  const box = sandbox();
  box.rules(ruleset('process', 'cpu(50) log'));
  const crowd = Array.from({ length: 250 }, (_, i) => proc(100 + i, { cpu: i ? 0 : 99, cmd: `${i}`.repeat(1300) }));
  for (const [host, offset] of [
    ['a', 0],
    ['b', 1],
  ])
    box.write(`${host}.jsonl`, Array.from({ length: 100 }, (_, i) => line(2 * i + offset, crowd, { host })).join(''));
  // The pause holds the second file back until the replay has begun to show its progress.
  const command = `(head -1 b.jsonl; sleep 4; tail -n +2 b.jsonl) | ${process.execPath} --max-old-space-size=48 ${COMMAND} replay a.jsonl /dev/stdin --rules site.rules --json > out`;
  const { status, stdout } = await start('script', ['-qec', command, '/dev/null'], { cwd: box.dir }).ended;
  expect([status, stdout]).toEqual([0, expect.stringMatching(/\r\d+%, \d+ snapshots?, at 2026-01-05T/)]);
  expect(
    jsonLines(box.read('out'))
      .map(({ host }) => host)
      .join(''),
  ).toBe('ab'.repeat(100));
});

test('a fleet is recorded, and a recording is fed to it without a repair, a mail or a change to its history', async () => {
  const [site, mail] = [await fleet(['a', 'b']), await mailServer()];
  const { box } = site;
  const child = await box.sleeper();
  const rules = (actions) => `${promptMail(mail)} ${ruleset('process', `name(${child.name}) ${actions}`)}`;
  box.rules(rules(''));
  await site.server();
  const services = [site.agent('a'), site.agent('b'), site.evaluator(), site.notifier()];
  await expect.poll(async () => (await site.status())?.hosts.length).toBe(2);
  expect(
    (await site.operator('record', 'now.avro', '--host', 'a', '--collector', 'process', '--duration', '4s')).status,
  ).toBe(0);
  const snapshots = await contentOf(box, 'now.avro');
  expect(new Set(snapshots.map(({ host, collector }) => `${host} ${collector}`))).toEqual(new Set(['a process']));
  expect(snapshots[0].instances).toContainEqual(expect.objectContaining({ pid: child.pid }));
  await site.operator('record', 'past.avro', '--since', '1h', '--duration', '1h');
  expect((await contentOf(box, 'past.avro')).map(({ at }) => at)).toEqual(
    expect.arrayContaining(snapshots.map(({ at }) => at)),
  );

  // The agents stay live, with rules by which they would kill if they were asked to. Only the recording has the option.
  box.rules(rules('option(recorded) kill mail(ann)'));
  for (const service of services) service.kill('SIGHUP');
  await Promise.all(services.map((service) => service.said('reloaded')));
  const marked = snapshots.map(
    (one) => `${JSON.stringify({ ...one, facts: { ...one.facts, options: { recorded: '' } } })}\n`,
  );
  expect((await site.operator('replay', box.write('marked.jsonl', marked.join('')), '--speed', '4')).status).toBe(0);
  await expect.poll(() => services[3].actions.map(fate)).toEqual(expect.arrayContaining(['kill', 'mail']));
  expect(services[3].actions.every(({ rehearsal }) => rehearsal)).toBe(true);
  expect([
    child.running,
    await site.history('--action', 'kill,mail'),
    mail.mails.filter(({ rcpt }) => rcpt[0].startsWith('ann')),
  ]).toEqual([true, [], []]);
});

test('--until ends a cut, and a recording with no snapshot is a failure', async () => {
  const box = sandbox();
  box.write('all.jsonl', [0, 30, 60].map((second) => line(second, [])).join(''));
  const cut = (...flags) => box.sysranger('record', 'cut.jsonl', '--from', 'all.jsonl', ...flags);
  expect((await cut('--since', '2026-01-05T10:00:10Z', '--until', '2026-01-05T10:00:40Z')).status).toBe(0);
  expect(jsonLines(box.read('cut.jsonl')).map(({ at }) => at)).toEqual(['2026-01-05T10:00:30Z']);
  box.rules(ruleset('process', 'cpu(gt,1000) log'));
  const tooShort = box.sysranger(
    'run',
    'site.rules',
    '--dry-run',
    '--record',
    'short.avro',
    '--duration',
    '100ms',
    '--state-dir',
    box.state,
  );
  for (const { status, stderr } of [await cut('--since', '1h', '--duration', '10s'), await tooShort])
    expect([status, stderr]).toEqual([1, expect.stringMatching(/warning: the recording \S+ is empty/)]);
});

test('--against cannot tell about a changed rule whose data the recording lacks', async () => {
  const box = sandbox();
  box.write('day.jsonl', line(0, [proc(100)]));
  const rules = (limit, more = '') => `Ruleset(p) collector(process) { Rule(open) { fds(gt,${limit}) log } ${more} }`;
  box.write('old.rules', rules(100));
  const compare = (text) => box.sysranger('replay', 'day.jsonl', '--rules', box.rules(text), '--against', 'old.rules');
  for (const text of [rules(5), ruleset('process', 'cpu(gt,1000) log')])
    expect(await compare(text)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/cannot tell whether anything differs: .* fds/),
    });
  expect(await compare(rules(100, 'Rule { cpu(gt,1000) log }'))).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('no difference'),
  });
});
