import { readdirSync, readFileSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { encode, hostSubject, splitSnapshot, subjectOf } from '../../packages/protocol/src/index.ts';
import { fleet, mailsTo, openNats, promptMail } from '../support/nats.ts';
import { fate, sandbox } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const batchOf = (host, more) => ({
  ...splitSnapshot({ host, collector: 'system', at: Date.now(), every: 30, facts: {}, instances: [{ name: host }] })[0],
  ...more,
});

async function runningFleet(hosts) {
  const [site, mail] = [await fleet(hosts), await mailServer()];
  site.box.rules(`${promptMail(mail)} Ruleset(r) collector(system) { Rule { log } }`);
  const server = await site.server();
  const [evaluator, notifier] = [site.evaluator(), site.notifier()];
  await notifier.said('this is the active notifier');
  return { ...site, mail, server, evaluator, notifier };
}

/** Whether the server refuses it. A flush returns only after any refusal has come. */
async function isRefused({ connection, refusals }, act) {
  const before = refusals.length;
  act(connection);
  await connection.flush();
  await new Promise(setImmediate);
  return refusals.length > before && /Permissions Violation/.test(refusals.at(-1));
}

test('a host may publish only as itself and read only its own commands, whatever its name', async () => {
  const hosts = ['a', 'a.b', '*', '>', 'a b', '../x', '"}]#'];
  const site = await runningFleet(hosts);
  expect(readdirSync(site.box.path('fleet/hosts'))).toHaveLength(hosts.length);

  for (const host of hosts) {
    const client = await site.client(host);
    const own = batchOf(host);
    await client.js.publish(subjectOf('observations', own), encode('observations', own));
    expect(await isRefused(client, (nats) => nats.subscribe(hostSubject('commands', host), { callback() {} }))).toBe(
      false,
    );

    const others = hosts.filter((other) => other !== host);
    const publishing = [
      ...others.flatMap((other) => [
        `${hostSubject('observations', other)}.system`,
        hostSubject('outcomes', other),
        hostSubject('troubles', other),
      ]),
      ...hosts.flatMap((any) => [hostSubject('commands', any), `${hostSubject('verdicts', any)}.system`]),
      ...[
        'ranger.observations.0.%.host',
        'ranger.ledger',
        'ranger.history',
        '$KV.RANGER_SILENCES.x',
        '$KV.RANGER_MEMORY.x',
      ],
      ...['STREAM.MSG.GET', 'DIRECT.GET', 'CONSUMER.CREATE', 'STREAM.PURGE', 'STREAM.DELETE', 'STREAM.UPDATE'].map(
        (call) => `$JS.API.${call}.RANGER_REPORTS`,
      ),
      ...[
        '$JS.API.CONSUMER.MSG.NEXT.RANGER_OBSERVATIONS.partition-0',
        '$JS.API.STREAM.CREATE.MINE',
        '$JS.ACK.RANGER_OBSERVATIONS.partition-0.1.1.1.1.0',
      ],
    ];
    const reading = [
      ...others.map((other) => hostSubject('commands', other)),
      'ranger.commands.*',
      'ranger.>',
      '>',
      '_INBOX.>',
      '_INBOX.*.>',
    ];
    const allowed = [];
    for (const subject of publishing)
      if (!(await isRefused(client, (nats) => nats.publish(subject)))) allowed.push(subject);
    for (const subject of reading)
      if (!(await isRefused(client, (nats) => nats.subscribe(subject, { callback() {} })))) allowed.push(subject);
    expect({ host, allowed }).toEqual({ host, allowed: [] });
  }
  await expect.poll(() => site.notifier.actions.map(({ host }) => host).sort()).toEqual(hosts.toSorted());

  for (const role of ['evaluator', 'operator'])
    expect(await isRefused(await site.client(role), (nats) => nats.publish('ranger.commands.a'))).toBe(true);
});

test("a host cannot aim the server's answers at JetStream's API", async () => {
  const site = await runningFleet(['a']);
  const [{ connection, js }, { jsm }] = [await site.client('a'), await site.client('operator')];
  const [subject, bytes] = [subjectOf('observations', batchOf('a')), encode('observations', batchOf('a'))];
  for (const reply of ['$JS.API.STREAM.PURGE.RANGER_OBSERVATIONS', '$KV.RANGER_SILENCES.x'])
    connection.publish(subject, bytes, { reply });
  await js.publish(subject, bytes);
  await expect.poll(() => site.notifier.actions).toHaveLength(3);
  expect((await jsm.streams.info('RANGER_OBSERVATIONS')).state.first_seq).toBe(1);
  expect((await jsm.streams.info('KV_RANGER_SILENCES')).state.messages).toBe(0);
});

test('bad messages are set aside and counted, and those behind them are evaluated', async () => {
  const site = await runningFleet(['a', 'b']);
  const { js } = await site.client('a');
  const good = encode('observations', batchOf('a'));
  const bad = {
    'not a message for observations': Buffer.from('{"hello":1}'),
    'version 99': Buffer.concat([Buffer.of(1, 99), good.subarray(2)]),
    'damaged message': good.subarray(0, -3),
    'over the limit': Buffer.concat([good, Buffer.alloc(1010 * 1024)]),
    'belongs on ranger.observations': encode('observations', batchOf('b')),
    'not a range of buckets': encode('observations', batchOf('a', { last: 2 ** 31 - 1 })),
    'not a time': encode('observations', batchOf('a', { at: 2 ** 51 })),
    'damaged system instances': encode(
      'observations',
      batchOf('a', { buckets: [{ index: 1, instances: Buffer.of(100) }] }),
    ),
  };
  for (const bytes of [...Object.values(bad), good]) await js.publish(subjectOf('observations', batchOf('a')), bytes);
  await js.publish(hostSubject('outcomes', 'a'), Buffer.alloc(0));
  await js.publish(hostSubject('troubles', 'a'), encode('troubles', { host: 'b', topic: 'x', text: 'forged' }));

  await expect.poll(() => site.notifier.actions.map(({ host }) => host)).toEqual(['a']);
  await expect.poll(async () => (await site.status()).setAside).toBe(10);
  const { jsm } = await site.client('operator');
  const kept = await Promise.all(
    Array.from({ length: 10 }, (_, i) => jsm.streams.getMessage('RANGER_REJECTS', { seq: i + 1 })),
  );
  expect(
    kept.filter(({ subject }) => subject.endsWith('observations')).map(({ header }) => header.get('Ranger-Reason')),
  ).toEqual(Object.keys(bad).map((reason) => expect.stringContaining(reason)));
  await expect.poll(() => mailsTo(site.mail, 'root').join()).toMatch(/observations.* was set aside/);
  expect(mailsTo(site.mail, 'root').join()).not.toContain('forged');

  const agent = site.agent('a');
  await expect.poll(() => site.notifier.actions.map(fate)).toContain('log held repeat');
  (await site.client('notifier')).connection.publish('ranger.commands.a', 'reboot');
  await agent.said('was ignored (1 so far)');
  expect([agent.running, site.evaluator.running, site.notifier.running]).toEqual([true, true, true]);
});

test('a host is let in, and shut out, by add-host and remove-host and a reload of the server', async () => {
  const site = await runningFleet(['a']);
  const { box } = site;
  site.agent('a');
  const creds = (await box.sysranger('fleet', 'add-host', 'late')).stdout.trim();
  const agent = box.launch('agent', 'site.rules', '--nats', site.url, '--creds', creds, '--state-dir', 'late');
  await agent.said('refuses these credentials');
  site.server.kill('SIGHUP');
  await expect.poll(() => site.notifier.actions.map(({ host }) => host)).toContain('late');

  expect((await box.sysranger('fleet', 'remove-host', 'late')).status).toBe(0);
  site.server.kill('SIGHUP');
  await agent.said('lost the bus');
  const now = Date.now();
  await expect
    .poll(() => site.notifier.actions.some(({ host, at }) => host === 'a' && Date.parse(at) > now))
    .toBe(true);
  await expect.poll(() => agent.stderr.match(/refuses these credentials/g)).toHaveLength(2);
});

describe('a connection is refused', () => {
  const failure = (text) => ({ status: 1, stdout: '', stderr: expect.stringMatching(text) });

  test("without a key, without trust in the server's certificate, or with another fleet's credentials", async () => {
    const [site, other] = [await fleet(['a']), await fleet(['a'])];
    await site.server();
    const history = (...flags) => site.box.sysranger('history', '--nats', site.url, ...flags);
    expect(await history()).toMatchObject(failure(/certificate/));
    expect(await history('--creds', other.credsOf('operator'))).toMatchObject(failure(/certificate/));
    await expect(site.client('a', { authenticator: undefined })).rejects.toThrow(/Authorization/);
    expect(await history('--creds', site.credsOf('a'))).toMatchObject(
      failure(/holds host credentials, and this command needs operator/),
    );
  });

  test('to a server without TLS, if the URL asks for it', async () => {
    const box = sandbox();
    const { url } = await openNats(box);
    expect(await box.sysranger('silence', 'list', '--nats', url.replace('nats:', 'tls:'))).toMatchObject(
      failure(/tls/),
    );
  });
});

test('fleet init keeps its files private, and neither it nor add-host replaces a key', async () => {
  const { box, credsOf } = await fleet(['a']);
  const modes = readdirSync(box.path('fleet'), { recursive: true }).map(
    (name) => statSync(box.path(`fleet/${name}`)).mode & 0o077,
  );
  expect(new Set(modes)).toEqual(new Set([0]));
  const before = readFileSync(credsOf('a'), 'utf8');
  for (const args of [['init'], ['add-host', 'a'], ['remove-host', 'a', 'b'], ['add-host', 'b', '--dir', 'elsewhere']])
    expect((await box.sysranger('fleet', ...args)).status).toBe(1);
  for (const args of [
    ['init', 'x', '--server', 'a,b'],
    ['init', 'x', '--server', 'a b'],
    ['add-host', ' '],
    ['status'],
  ])
    expect((await box.sysranger('fleet', ...args)).status).toBe(2);
  expect([readFileSync(credsOf('a'), 'utf8'), readdirSync(box.path('fleet/hosts'))]).toEqual([before, ['a.creds']]);

  const added = await box.sysranger('fleet', 'add-host', 'a', 'b', 'b');
  expect(added).toMatchObject({ status: 0, stderr: expect.stringContaining('a is in the fleet already') });
  expect([readFileSync(credsOf('a'), 'utf8'), readdirSync(box.path('fleet/hosts'))]).toEqual([
    before,
    ['a.creds', 'b.creds'],
  ]);
  expect(JSON.parse(box.read('fleet/fleet.json')).hosts.map(({ name }) => name)).toEqual(['a', 'b']);
});
