import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fleet } from '../support/nats.ts';
import { fate, jsonLines, sandbox, start } from '../support/sandbox.ts';

const ask = (box, ...args) => box.sysranger(...args, '--state-dir', box.state);
const keptRows = async (box, name, ...flags) =>
  (await ask(box, 'query', 'process', `name(${name})`, '--since', '1h', '--json', ...flags)).actions;

test('after an incident, query finds the culprit, explain says why it was spared, and replay that a new rule would act', async () => {
  const box = sandbox();
  const name = box.alias('/usr/bin/yes');
  const rules = (wait) => `config { keep(1d) settle(0s) }
    Ruleset(hogs) collector(process) { Rule(hog) { name(${name}) for(${wait}) kill } Rule(seen) { name(${name}) log } Rule(idle) { name(${name}x) log } }`;
  box.rules(rules('1h'));
  const monitor = await box.run();
  const hog = start(box.path(name), ['=1+1'], { stdio: 'ignore' });
  await expect.poll(async () => (await keptRows(box, name)).length).toBeGreaterThan(8);
  hog.kill('SIGKILL');
  await expect.poll(() => box.history('--action', 'resolved')).toHaveLength(1);
  monitor.kill('SIGKILL');
  await monitor.ended;

  const rows = await keptRows(box, name);
  const { at } = rows[7];
  const found = await ask(box, 'query', 'process', `name(${name})`, '--at', at, '--json');
  expect(found.actions).toEqual([
    expect.objectContaining({ at, pid: hog.pid, exe: '/usr/bin/yes', cmd: `${box.path(name)} =1+1` }),
  ]);
  for (const collector of ['system', 'user', 'filesystem', 'network'])
    expect(
      (await ask(box, 'query', collector, '--since', '1h', '--limit', '1', '--json')).actions,
      collector,
    ).toHaveLength(1);
  const csv = await ask(box, 'query', 'process', `name(${name})`, '--at', at, '--fields', 'pid,fds', '--csv');
  expect(csv.stdout).toBe(`at,host,pid,fds\n${at},${rows[0].host},${hog.pid},\n`);
  const unknown = await ask(box, 'query', 'process', `name(${name}) fds(gt,0)`, '--at', at);
  expect([unknown.status, unknown.stdout, unknown.stderr]).toEqual([
    1,
    '',
    expect.stringContaining('fds(gt,0) is unknown'),
  ]);

  const explained = await ask(box, 'explain', 'site.rules', name, '--at', at);
  expect(explained.stdout).toMatch(/for\(1h\) +failed +reached for (?!0s)\S+ +<- stopped here/);

  const anHourAgo = new Date(Date.now() - 3600_000).toTimeString().slice(0, 5);
  expect(await box.history('--since', anHourAgo, '--action', 'resolved')).toHaveLength(1);

  const key = ({ at, action, label, instance }) => [at, action, label, instance];
  const isAction = ({ held, action }) => held === null && action === 'log';
  const replayed = await ask(box, 'replay', '--since', '1h', '--rules', 'site.rules', '--json');
  expect(replayed.actions.filter(isAction).map(key)).toEqual([[rows[0].at, 'log', 'seen', String(hog.pid)]]);
  expect((await box.history()).filter(isAction).map(key)).toEqual(replayed.actions.filter(isAction).map(key));
  // The time before --since warms the rules up, so the alert is not new then.
  const later = await ask(box, 'replay', '--since', at, '--rules', 'site.rules', '--json');
  expect(new Set(later.actions.filter(({ call }) => call).map(fate))).toEqual(new Set(['log held repeat']));
  const compared = await ask(
    box,
    'replay',
    '--since',
    '1h',
    '--rules',
    box.write('new.rules', rules('1s')),
    '--against',
    'site.rules',
  );
  expect([compared.status, compared.stdout]).toEqual([
    1,
    expect.stringMatching(new RegExp(`^\\+ .* process ${hog.pid} .*would kill`)),
  ]);

  const report = await ask(box, 'report', '--since', '1h', '--by', 'rule', '--rules', 'site.rules', '--json');
  expect(report.actions).toMatchObject([
    { name: 'hogs/seen', alerts: 1, notices: 1 },
    { neverFired: 'hogs/hog' },
    { neverFired: 'hogs/idle' },
  ]);
});

test('once keeps processes that no rule asks for, and a dry run keeps nothing', async () => {
  const box = sandbox();
  const { name, pid } = await box.sleeper();
  box.rules('config { keep(1d) } Ruleset(s) collector(system) { Rule { cpu(gt,1000) log } }');
  await box.once('--dry-run');
  expect(existsSync(`${box.state}/past`)).toBe(false);
  for (let run = 0; run < 2; run++) expect((await box.once()).status).toBe(0);
  expect((await keptRows(box, name)).map((row) => row.pid)).toEqual([pid, pid]);
  expect((await box.sysranger('query', 'process', `name(${name})`, '--json')).actions).toMatchObject([{ pid }]);
});

test('an agent keeps its own past, and sends the bus only what the rules use', async () => {
  const site = await fleet(['a']);
  const { box } = site;
  const { name } = await box.sleeper();
  box.rules('config { every(1s) keep(1d) } Ruleset(s) collector(system) { Rule { cpu(gt,1000) log } }');
  await site.server();
  site.notifier();
  site.evaluator();
  site.agent('a');
  const kept = () =>
    box.sysranger('query', 'process', `name(${name})`, '--since', '1h', '--json', '--state-dir', 'state-0');
  await expect.poll(async () => (await kept()).actions.length).toBeGreaterThan(2);
  await expect.poll(async () => (await site.status())?.hosts.length).toBe(1);
  const onTheBus = async () => {
    await site.operator('record', 'bus.jsonl', '--since', '1h', '--until', '0s');
    return new Set(jsonLines(box.read('bus.jsonl')).map(({ collector }) => collector));
  };
  await expect.poll(onTheBus).toEqual(new Set(['host', 'system']));
});

test('while no file can grow the monitor goes on, and afterwards the past and a recording do too', async () => {
  const box = sandbox();
  const { name } = await box.sleeper();
  box.rules(`config { keep(1d) } Ruleset(p) collector(process) { Rule { name(${name}) log } }`);
  const monitor = await box.run('--record', 'day.avro');
  await expect.poll(async () => (await keptRows(box, name)).length).toBeGreaterThan(0);
  const limitFiles = (bytes) => execFileSync('prlimit', ['--pid', String(monitor.pid), `--fsize=${bytes}:`]);
  limitFiles(1);
  await monitor.said('the past has not been kept since');
  await monitor.said('day.avro cannot be written');
  const cycles = monitor.actions.length;
  await expect.poll(() => monitor.actions.length).toBeGreaterThan(cycles + 5);
  const mended = new Date().toISOString();
  limitFiles('unlimited');
  await monitor.said('the past is kept again. It has a gap from');
  await expect.poll(() => monitor.stderr).toMatch(/day\.avro goes on\. It lacks \d+ snapshots?, from/);
  await expect.poll(async () => (await keptRows(box, name)).at(-1).at > mended).toBe(true);
  monitor.kill('SIGTERM');
  expect((await monitor.ended).status).toBe(0);
  const cut = await box.sysranger('record', 'after.jsonl', '--from', 'day.avro', '--since', mended);
  expect([cut.status, cut.stderr]).toEqual([0, expect.not.stringContaining('warning')]);
});
