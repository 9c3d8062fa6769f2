import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { partitionOf } from '../../packages/protocol/src/index.ts';
import { jwtOperator } from '../support/jwt.ts';
import { account, fleet, healthOf, mailsTo, ownNats, promptMail, startNats } from '../support/nats.ts';
import { sparePort } from '../support/ports.ts';
import { flowing, PULSE } from '../support/running-fleet.ts';
import { sandbox, start, uniqueName } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const MIB = 2 ** 20;

async function run(site, rules = '') {
  const mail = await mailServer();
  site.box.rules(`${promptMail(mail)} ${PULSE} ${rules}`);
  const services = { evaluator: site.evaluator(), notifier: site.notifier(), agent: site.agent('a') };
  return { mail, ...services };
}

const statusOf = async (site) => (await site.operator('fleet', 'status', '--json')).actions[0];

/** The rights of each user in a generated file, in order. */
const rightsIn = (text) =>
  Array.from(
    text.matchAll(/publish: \{ allow: (\[.*?\]) \}, subscribe: \{ allow: (\[.*?\]) \}/g),
    ([, publish, subscribe]) => ({
      publish: JSON.parse(publish),
      subscribe: JSON.parse(subscribe),
    }),
  );

describe('a fleet fits itself to', () => {
  test.each([
    ['an account of 1 GiB', account('max_file: 1G'), '', 512],
    ['an account that needs max_bytes', account('max_file: 1G, max_bytes_required: true'), '', 512],
    ['an account that limits each stream', account('max_bytes_required: true, disk_max_stream_bytes: 100M'), '', 512],
    // A server takes three quarters of the disk that is free.
    ['a server with 1.4 GB of disk free', account(), 'max_file_store: 1050M', 525],
  ])('%s, and leaves room for others', async (_, config, jetstream, mostMiB) => {
    const site = await ownNats(config, { jetstream });
    await flowing((await run(site)).notifier);
    const { streams, problems } = await statusOf(site);
    const reserved = streams.reduce((sum, { maxBytes }) => sum + maxBytes, 0) / MIB;
    expect([problems, reserved > 64, reserved <= mostMiB]).toEqual([[], true, true]);
  });

  test('20 consumers, and then to more', async () => {
    const site = await ownNats(account('max_consumers: 20'));
    const { box } = site;
    const hosts = new Map();
    for (let i = 0; hosts.size < 32; i++) hosts.set(partitionOf(`h${i}`), `h${i}`);
    const snapshots = [...hosts.values()].map((host) =>
      JSON.stringify({ at: '2026-01-05T10:00:00Z', host, collector: 'system', instances: [{ name: host }] }),
    );
    box.write('all.jsonl', `${snapshots.join('\n')}\n`);
    box.rules(PULSE);
    const notifier = site.notifier();
    await notifier.said('this is the active notifier');
    // The last release made as many consumers as it could.
    const { jsm } = await site.client();
    for (let i = 0; i < 20; i++)
      await jsm.consumers.add('RANGER_OBSERVATIONS', {
        durable_name: `partition-${i}`,
        filter_subject: `ranger.observations.${i}.>`,
        ack_policy: 'explicit',
      });
    const consumers = async () => (await jsm.consumers.list('RANGER_OBSERVATIONS').next()).length;
    const evaluators = [site.evaluator(), site.evaluator()];
    for (const evaluator of evaluators) await evaluator.said('so one serves all hosts');
    await site.operator('replay', 'all.jsonl');
    await expect.poll(() => new Set(notifier.actions.map(({ host }) => host)).size).toBe(32);
    expect(await consumers()).toBe(1);

    site.configure(account('max_consumers: 100'));
    site.server.kill('SIGHUP');
    await site.server.said('Reloaded server configuration');
    site.evaluator();
    await expect.poll(consumers).toBe(32);
    await site.operator('replay', 'all.jsonl');
    await expect.poll(() => notifier.actions).toHaveLength(64);
  });

  test('a max_payload of 64 KiB', async () => {
    const site = await ownNats(`max_payload: 64KB\n${account()}`);
    const name = site.box.alias('/bin/sh', uniqueName());
    // Their snapshot, verdict, memory, ledger entry and history are each several times the limit.
    const pids = Array.from({ length: 100 }, () => {
      const child = start(site.box.path(name), ['-c', 'read line', randomBytes(2000).toString('hex')], {
        stdio: ['pipe', 'ignore', 'ignore'],
      });
      return String(child.pid);
    });
    const { notifier, mail } = await run(
      site,
      `Ruleset(p) collector(process) every(2s) { Rule(big) { name(${name}) cmd(.*read.*) log(LONG) } }
      Message LONG <<END $cmd END`,
    );
    const logged = async () =>
      (await site.operator('history', '--json', '--rule', 'big')).actions.filter(({ held }) => !held);
    await expect.poll(async () => (await logged()).map(({ instance }) => instance).sort()).toEqual(pids.sort());
    await flowing(notifier);
    expect([(await statusOf(site)).setAside, mailsTo(mail, 'root')]).toEqual([0, []]);
  });
});

test.each([
  ['max_file: 8M', "the account's max_file, leaves no room"],
  ['max_streams: 5', "a fleet needs 10 streams, and the account's max_streams leaves fewer"],
])('a limit that cannot be met is named: %s', async (limit, words) => {
  const site = await ownNats(account(limit));
  site.box.rules(PULSE);
  const notifier = site.notifier('--listen', '0');
  await notifier.said(words);
  await expect.poll(await healthOf(notifier)).toContain(words);
});

test('a password in --nats is used, and never shown', async () => {
  const password = 'hunter2@,/x';
  const login = (port) => `nats://app:${encodeURIComponent(password)}@127.0.0.1:${port}`;
  const site = await ownNats(account().replace('secret', `"${password}"`), {
    bus: (_, port) => ['--nats', login(port)],
  });
  const { notifier, agent, evaluator } = await run(site);
  await flowing(notifier);
  const commandLine = readFileSync(`/proc/${agent.pid}/cmdline`, 'utf8');
  site.server.kill('SIGKILL');
  await evaluator.said('trying again');
  const failures = await Promise.all([
    site.operator('status'),
    site.operator('doctor'),
    site.box.sysranger('status', '--nats', `nats://app:${password}@127.0.0.1:${site.port}`),
    site.box.sysranger('status', '--nats', `nats://app:hunter2%FF@127.0.0.1:${site.port}`),
  ]);
  expect(failures.map(({ status }) => status)).toEqual([1, 1, 2, 2]);
  const shown = [notifier, agent, evaluator, ...failures].map(({ stdout, stderr }) => stdout + stderr).join('\n');
  expect(commandLine + shown).toContain(`nats://127.0.0.1:${site.port}`);
  expect(commandLine + shown).not.toContain('hunter2');
});

test("JWT users with the rights of the generated files work, and two fleets in one account cannot reach each other's streams", async () => {
  const [box, operator, mail] = [sandbox(), jwtOperator(), await mailServer()];
  for (const [folder, flags] of [
    ['plain', []],
    ['web', ['--fleet', 'web']],
  ]) {
    await box.sysranger('fleet', 'init', folder, ...flags);
    await box.sysranger('fleet', 'add-host', 'www.example.org', '--dir', folder);
    const rights = rightsIn(box.read(`${folder}/accounts.conf`) + box.read(`${folder}/hosts.conf`));
    for (const [i, who] of ['evaluator', 'notifier', 'operator', 'agent'].entries())
      box.write(`${folder}-${who}.creds`, operator.creds(rights[i]));
  }
  const { port } = await ownNats(operator.config, { box });
  const bus = (folder, who, name = folder) => [
    '--nats',
    `127.0.0.1:${port}`,
    '--creds',
    `${folder}-${who}.creds`,
    ...(name === 'web' ? ['--fleet', name] : []),
  ];
  const children = {};
  for (const folder of ['plain', 'web']) {
    children[folder] = await box.sleeper();
    const rules = box.write(
      `${folder}.rules`,
      `${promptMail(mail)} Ruleset(${folder}) collector(process) { Rule { name(${children[folder].name}) kill mail(${folder}) } }`,
    );
    box.launch('evaluator', rules, ...bus(folder, 'evaluator'), '--workers', '1');
    for (const role of ['notifier', 'agent'])
      box.launch(role, rules, ...bus(folder, role), '--state-dir', `${folder}-${role}`);
  }
  for (const folder of ['plain', 'web']) {
    await expect.poll(() => mailsTo(mail, folder)).toEqual([expect.stringContaining('www.example.org')]);
    expect((await children[folder].ended).signal).toBe('SIGTERM');
    const history = (await box.sysranger('history', '--json', ...bus(folder, 'operator'))).actions;
    expect(new Set(history.flatMap(({ ruleset }) => ruleset ?? []))).toEqual(new Set([folder]));
    expect(await box.sysranger('doctor', ...bus(folder, 'agent'))).toMatchObject({
      stdout: expect.stringMatching(/ok +bus .* www.example.org/),
    });
  }
  const [{ streams }] = (await box.sysranger('fleet', 'status', '--json', ...bus('web', 'operator'))).actions;
  expect(streams.filter(({ name }) => !name.includes('RANGER_WEB_'))).toEqual([]);
  for (const [folder, other] of [
    ['plain', 'web'],
    ['web', 'plain'],
  ])
    expect(await box.sysranger('history', ...bus(folder, 'operator', other))).toMatchObject({ status: 1, stdout: '' });
  expect(mailsTo(mail, 'root')).toEqual([]);
});

test('a named fleet with a domain needs no flags but its credentials, and refuses those that contradict them', async () => {
  const site = await fleet(['a'], { init: ['--fleet', 'web', '--js-domain', 'hub'] });
  await site.server();
  await flowing((await run(site)).notifier);
  expect(await site.operator('silence', 'add', '--all', '--reason', 'work')).toMatchObject({ status: 0 });
  expect(await site.status()).toMatchObject({ problems: [], hosts: [{ name: 'a' }] });
  expect(await site.operator('status', '--fleet', 'db')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is for the fleet web'),
  });
  expect(await site.operator('status', '--fleet', 'Web_1')).toMatchObject({ status: 2 });
});

test('--js-domain reaches the streams of a hub through a leaf node that has a JetStream of its own', async () => {
  const [box, leafs, port] = [sandbox(), await sparePort(), await sparePort()];
  const bus = () => ['--nats', `127.0.0.1:${port}`, '--js-domain', 'hub'];
  const site = await ownNats(`server_name: hub\nleafnodes { listen: "127.0.0.1:${leafs}" }`, {
    box,
    jetstream: 'domain: hub',
    bus,
  });
  const leaf = await startNats(
    '-c',
    box.write(
      'leaf.conf',
      // With a name, a leaf node says that it is in a cluster of that name.
      `listen: "127.0.0.1:${port}"
    server_name: edge
    jetstream { store_dir: "${box.path('leaf')}", domain: leaf }
    leafnodes { remotes: [{ url: "nats://127.0.0.1:${leafs}" }] }`,
    ),
  );
  await leaf.said('Leafnode connection created');
  const { notifier } = await run(site);
  await flowing(notifier);
  await site.operator('silence', 'add', '--all', '--reason', 'work');
  await expect.poll(() => notifier.actions.at(-1).held).toBe('silenced');
  expect(await (await site.client({})).jsm.streams.names().next()).toHaveLength(10);
});
