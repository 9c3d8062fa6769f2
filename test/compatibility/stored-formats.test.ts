import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { headers } from '@nats-io/transport-node';
import { expect, test } from 'vitest';
import { NATS_SERVER, natsClient, natsServer, succeed } from '../support/black-box.ts';
import { fate, ROOT, sandbox, start } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

// These tests give the built command what an earlier release stored. They import nothing from packages/.

const STORED = `${ROOT}/test/stored`;
const stored = (path) => readFileSync(`${STORED}/${path}`, 'utf8');

/** Each format is found in the table "State" by a key word. Its samples are listed by version, under test/stored/. */
const FORMATS = [
  [/state directory/i, { 1: ['state-1/format', 'repairs-1/state/format'] }],
  [
    /ledger file/i,
    { 1: ['state-1/notices.ledger', 'repairs-1/state/repairs.ledger', 'in-flight-1/state/repairs.ledger'] },
  ],
  [/store file/i, { 1: ['state-1/memory', 'state-1/silences', 'repairs-1/state/tails', 'repairs-1/state/resets'] }],
  [/segment/i, { 1: ['past-1/past'] }],
  [/history/i, { 1: ['state-1/history.jsonl'] }],
  [/snapshot/i, { 1: ['recording-1.jsonl'] }],
  [/avro/i, { 1: ['recording-1.avro'] }],
  [/spool/i, { 1: ['state-1/spool'] }],
  [/streams/i, { 1: ['fleet-1/streams.json'] }],
  [/bucket/i, { 1: ['fleet-1/streams.json', 'parts-1.json'] }],
  [/ledger entry/i, { 1: ['fleet-1/streams.json'] }],
  [/credentials/i, { 1: ['fleet-1/fleet/operator.creds', 'fleet-1/fleet/hosts/www1.creds'] }],
  [/fleet\.json/i, { 1: ['fleet-1/fleet/fleet.json', 'cluster-1/fleet/fleet.json'] }],
  [/agent's mark/i, { 1: ['mark-1'] }],
  [/kept rule/i, { 1: ['rule-1.json'], 2: ['budgets-1.json'] }],
  [/turn|stopped rule|repaired host|episodes|evaluator's entry/i, { 1: ['budgets-1.json'] }],
  [/bus message/i, { 1: ['messages-1.json'], 2: ['messages-2.json'] }],
];

/** A row names its formats in its first cell, with commas between them, and has their version in its last. */
function documentedFormats() {
  const page = readFileSync(`${ROOT}/docs/architecture.md`, 'utf8');
  const [, table] = /^#+ State$.*?^\|[ :|-]+\|\n(.*?)^(?!\|)/ms.exec(page);
  return table
    .trim()
    .split('\n')
    .flatMap((row) => {
      const cells = row.split('|').slice(1, -1);
      return cells[0].split(',').map((name) => ({ name: name.trim(), version: Number(cells.at(-1)) }));
    });
}

test('each format in the table "State" of docs/architecture.md has a sample of each of its versions', () => {
  const documented = documentedFormats();
  const unlisted = FORMATS.filter(([word]) => !documented.some(({ name }) => word.test(name)));
  expect(unlisted, 'formats that the table no longer names').toEqual([]);
  for (const { name, version } of documented) {
    expect(version, `the version of "${name}"`).toBeGreaterThan(0);
    const [, samples] = FORMATS.find(([word]) => word.test(name)) ?? [];
    for (let earlier = 1; earlier <= version; earlier++) {
      const isThere = samples?.[earlier]?.every((path) => existsSync(`${STORED}/${path}`));
      expect(isThere, `"${name}" needs a sample of version ${earlier}, and its path in FORMATS`).toBe(true);
    }
  }
});

test.each(['fingerprints-1.rules', 'fingerprints-2.rules'])(
  'the rules of %s keep the fingerprints by which stored state refers to them',
  async (sample) => {
    const box = sandbox();
    cpSync(`${STORED}/state-1`, box.state, { recursive: true });
    // What follows a hyphen is the digest of the definitions, which those releases did not have.
    const digestOf = async (rules) =>
      (
        await succeed(box, 'status', '--json', '--rules', box.rules(rules), '--state-dir', box.state)
      ).actions[0].rules.split('_')[0];
    const text = stored(sample);
    const [whole, released] = [await digestOf(text), /whole file is (\w+)/.exec(text)[1]];

    // Each line costs a process, so the lines are tried only to explain a failure.
    const changed = [];
    const definitions = text.match(/^(Collector|Message).*\n/gm).join('');
    for (const [, line, digest] of whole === released ? [] : text.matchAll(/^(\w.*) # (\w+)$/gm))
      if ((await digestOf(definitions + line)) !== digest) changed.push(line);
    expect({ changed, whole }).toEqual({ changed: [], whole: released });
  },
);

test('a state directory of version 1 keeps its limits on repairs, resets, places in logs and digests of files', async () => {
  const box = sandbox();
  cpSync(`${STORED}/repairs-1/state`, box.state, { recursive: true });
  box.rules(stored('repairs-1/site.rules'));
  box.env = { LOGNAME: JSON.stringify([{ name: 'tried' }, { name: 'new' }]) };
  box.write('app.log', 'error one\nerror two\n');
  box.write('app.conf', 'after\n');
  // The name is part of the stored fingerprints, so it cannot be a new one each time. The dry run signals nothing.
  await box.sleeper({ name: 'rt5f0c1e77a2' });

  const { actions, stderr } = await box.once('--dry-run', '--host', 'www1');
  expect(actions.map((action) => `${action.label} ${action.instance}: ${fate(action)}`).sort(), stderr).toEqual([
    'edited /proc/self/cwd/app.conf: log',
    'forgiven rt5f0c1e77a2: signal',
    'limited new: run',
    'limited tried: run held limit',
    'logged /proc/self/cwd/app.log: log',
    'stopped rt5f0c1e77a2: signal held limit',
  ]);
  expect(actions.find(({ label }) => label === 'logged').text).toBe('error two');
});

test('a repair that was in flight is not made again, and its rule goes on to the next action', async () => {
  const [box, mail] = [sandbox(), await mailServer()];
  cpSync(`${STORED}/in-flight-1/state`, box.state, { recursive: true });
  box.rules(stored('in-flight-1/site.rules'));
  box.env = { SMTP: mail.url, LOGNAME: JSON.stringify([{ name: 'known' }]) };
  const { actions, stderr } = await box.once('--host', 'www1');
  expect(actions.map((action) => `${action.instance} ${fate(action)}`).sort(), stderr).toEqual([
    'busy mail',
    'busy run interrupted',
    'known log held acked',
  ]);
  expect(mail.mails).toMatchObject([{ rcpt: ['ann@example.org'], text: expect.stringContaining('part-way') }]);
  expect(stderr).toBe('');
});

/** Git does not keep the private modes that "fleet init" gives its files. */
function copyFleetDirectory(box, sample = 'fleet-1') {
  cpSync(`${STORED}/${sample}/fleet`, box.path('fleet'), { recursive: true });
  for (const name of ['.', ...readdirSync(box.path('fleet'), { recursive: true })])
    chmodSync(box.path(`fleet/${name}`), name === '.' || name === 'hosts' ? 0o700 : 0o600);
}

/** No role of a fleet may publish on every subject, so a server without those limits fills the store first. */
async function loadStreams(box) {
  const account = 'RANGER { jetstream: enabled, users: [{ user: loader, password: loader }] }';
  box.write('loader.conf', `jetstream { store_dir: "fleet/data/nats" }\naccounts { ${account} }\n`);
  const { server, address } = await natsServer(box, '-c', 'loader.conf');
  await publishSample('fleet-1/streams.json', address, { user: 'loader', pass: 'loader' });
  server.kill('SIGINT');
  await server.ended;
}

async function publishSample(sample, address, login) {
  const { connection, js, jsm } = await natsClient(address, login);
  for (const { config, consumers, messages } of JSON.parse(stored(sample))) {
    await jsm.streams.add(config);
    for (const message of messages) {
      const all = headers();
      for (const [name, value] of Object.entries(message.headers ?? {})) all.set(name, value);
      await js.publish(message.subject, message.text ?? Buffer.from(message.base64, 'base64'), { headers: all });
    }
    for (const { config: consumer, acknowledged } of consumers) {
      const reader = js.consumers.getConsumerFromInfo(await jsm.consumers.add(config.name, consumer));
      for (let i = 0; i < acknowledged; i++) await (await reader.next()).ackAck();
    }
  }
  await connection.close();
}

/** Serves the stored streams under the stored configuration. test/stored/fleet-1/README.md says what they hold. */
async function storedFleet(box) {
  box.rules(stored('fleet-1/site.rules'));
  await loadStreams(box);
  const { address } = await natsServer(box, '-c', 'fleet/nats.conf');
  const as = (who) => ['--nats', `tls://${address}`, '--creds', `fleet/${who}.creds`];
  return { as, operator: async (...args) => (await succeed(box, ...args, '--json', ...as('operator'))).actions };
}

const summary = (action) => `${action.host} ${action.instance} ${fate(action)}`;

test("an operator sees all of a fleet's state of version 1", async () => {
  const box = sandbox();
  copyFleetDirectory(box);
  const { operator } = await storedFleet(box);
  const [[status], [fleet], history] = await Promise.all([
    operator('status'),
    operator('fleet', 'status'),
    operator('history'),
  ]);
  const sorted = (list, key) => list.toSorted((a, b) => a[key].localeCompare(b[key]));

  expect(sorted(status.alerts, 'instance')).toMatchObject([
    { host: 'www1', instance: 'open', state: 'firing', since: '2026-01-05T10:00:02.752Z' },
    { host: 'www1', instance: 'silenced', state: 'silenced' },
  ]);
  expect(sorted(status.outbox, 'to')).toMatchObject([
    { to: 'ann@example.org', notices: 1, state: 'unsent' },
    { to: 'root@example.org', notices: 1, state: 'unsent' },
  ]);
  expect(sorted(status.silences, 'instance')).toMatchObject([
    { instance: 'other', reason: 'long '.repeat(1000).trim() },
    { instance: 'silenced', reason: 'kept', by: 'ann', until: '2999-01-01T00:00:00Z' },
  ]);
  expect(sorted(status.hosts, 'name')).toMatchObject([
    { name: 'db1.example.org', rulesDiffer: false, numcpus: 2 },
    { name: 'www1', rulesDiffer: false, numcpus: 2 },
  ]);
  expect(fleet).toMatchObject({ notifier: null, waiting: 2, setAside: 1 });
  expect(history.map((record) => `${record.instance ?? record.host} ${fate(record)}`).sort()).toEqual([
    'bus1 trouble',
    'open mail',
    'open mail held repeat',
    'silenced log held silenced',
    'silenced log held silenced',
  ]);
});

test('a fleet of version 1 goes on with its alerts, outbox, backlog, memory and silences', async () => {
  const [box, mail] = [sandbox(), await mailServer()];
  copyFleetDirectory(box);
  const { as } = await storedFleet(box);
  // The collector prints LOGNAME, which is one of the few variables that it is given.
  const instances = [
    { name: 'open' },
    { name: 'grows', level: 17 },
    { name: 'lasts' },
    { name: 'returns', user: 'ann' },
    { name: 'silenced' },
  ];
  box.env = { SMTP: mail.url, LOGNAME: JSON.stringify(instances) };
  const services = [
    box.launch('notifier', 'site.rules', '--json', '--state-dir', 'notifier', ...as('notifier')),
    box.launch('evaluator', 'site.rules', '--workers', '1', ...as('evaluator')),
    box.launch('agent', 'site.rules', '--state-dir', 'www1', ...as('hosts/www1')),
  ];
  const [notifier] = services;

  await expect
    .poll(() => notifier.actions.map(summary).sort())
    .toEqual([
      'db1.example.org unevaluated log',
      'db1.example.org unread log',
      'db1.example.org unread log held repeat',
      'www1 grows log',
      'www1 lasts log',
      'www1 open mail held repeat',
      'www1 returns log',
      'www1 silenced log held silenced',
    ]);
  expect(notifier.actions.find(({ instance }) => instance === 'grows').text).toBe('by 7');
  await expect
    .poll(() => mail.mails.map(({ rcpt, text }) => `${rcpt}: ${text}`).sort())
    .toEqual([
      expect.stringMatching(/^ann@example.org: .*gauge open on www1/s),
      expect.stringMatching(/^root@example.org: .*was set aside/s),
    ]);
  expect(services.map(({ stderr }) => stderr).join('')).not.toMatch(/warning|error/);
});

test('a fleet directory of version 1 keeps its hosts when another is added or removed', async () => {
  const box = sandbox();
  copyFleetDirectory(box);
  await succeed(box, 'fleet', 'add-host', 'www2');
  await succeed(box, 'fleet', 'remove-host', 'www1');
  const { address } = await natsServer(box, '-c', 'fleet/nats.conf');
  // This makes the streams. Without them, each host's test write would take 15 seconds to time out.
  await succeed(box, 'reset', '--nats', `tls://${address}`, '--creds', 'fleet/operator.creds');
  const logIn = async (creds) => {
    const flags = ['--json', '--state-dir', box.state, '--nats', `tls://${address}`, '--creds', creds];
    return (await box.sysranger('doctor', ...flags)).actions.find(({ check }) => check === 'bus').text;
  };
  box.write('www1.creds', stored('fleet-1/fleet/hosts/www1.creds'), 0o600);
  const credentials = ['fleet/hosts/db1.example.org.creds', 'fleet/hosts/www2.creds', 'www1.creds'];
  expect(await Promise.all(credentials.map(logIn))).toEqual([
    expect.stringContaining('takes the credentials of db1.example.org'),
    expect.stringContaining('takes the credentials of www2'),
    expect.stringContaining('refuses these credentials'),
  ]);
});

// Release 0.2.0 wrote parts-1.json, to a server whose max_payload was 4096.
test("a bucket's value of version 1 that is in several parts is read whole", async () => {
  const box = sandbox();
  const { address } = await natsServer(box, '-js', '-sd', 'nats');
  await publishSample('parts-1.json', address);
  const digests = Array.from({ length: 200 }, (_, i) => createHash('sha256').update(String(i)).digest('hex'));
  const { actions } = await succeed(box, 'silence', 'list', '--json', '--nats', `nats://${address}`);
  expect(actions).toMatchObject([{ instance: 'long', by: 'ann', reason: digests.join('') }]);
});

test("a cluster's directory of version 1 takes another server, and finishes its renewal", async () => {
  const box = sandbox();
  copyFleetDirectory(box, 'cluster-1');
  const [www1, www2] = JSON.parse(box.read('fleet/fleet.json')).hosts;
  const keys = () => box.read('fleet/hosts.conf').match(/(?<=nkey: ")\w+/g);
  await succeed(box, 'fleet', 'add-server', '127.0.0.1:4304');
  expect(keys()).toEqual([www1.key, ...www1.formerKeys, www2.key]);
  await succeed(box, 'fleet', 'renew', 'finish');
  expect(keys()).toEqual([www1.key, www2.key]);
  expect(JSON.parse(box.read('fleet/fleet.json')).fleet).toBe('east');

  const servers = [1, 2, 3, 4];
  for (const server of servers) {
    const config = `fleet/nats-${server}.conf`;
    const routes = box.read(config).match(/(?<=nats-route:\/\/)[^"]+/g);
    expect(routes).toEqual(servers.filter((other) => other !== server).map((other) => `127.0.0.1:630${other}`));
    const checked = await start(NATS_SERVER, ['-t', '-c', config], { cwd: box.dir }).ended;
    expect(checked.status, checked.stderr).toBe(0);
  }
});

test('a past of version 1 gives the snapshots that were kept', async () => {
  const box = sandbox();
  const asked = await box.sysranger(
    'query',
    'process',
    '--since',
    '2026-01-05T10:00Z',
    '--fields',
    'pid,cmd,cpu,age,loadavg',
    '--csv',
    '--state-dir',
    `${STORED}/past-1`,
  );
  expect(asked.stdout.split('\n')).toEqual([
    'at,host,pid,cmd,cpu,age,loadavg',
    '2026-01-05T10:00:00Z,www1,1,init,0,100.25,1',
    '2026-01-05T10:00:00Z,www1,7,make all,,3,1',
    '2026-01-05T10:00:30Z,www1,1,init,0,130.25,2',
    '2026-01-05T10:00:30Z,www1,5,cc é.c,99,1,2',
    '2026-01-05T10:00:30Z,www1,7,make all,2.5,33,2',
    '2026-01-05T10:01:00Z,www1,1,init,0,160.25,3',
    '2026-01-05T10:01:00Z,www1,7,make all,0,63,3',
    '',
  ]);
});
