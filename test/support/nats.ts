import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, connect as dial } from 'node:net';
import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { expect, onTestFinished } from 'vitest';
import { parseCredentials } from '../../packages/bus/src/nats/index.ts';
import { findNatsServer } from '../../scripts/nats-server.mjs';
import { sparePort } from './ports.ts';
import { COMMAND, COMMAND_ENV, SKEWED_CLOCK, sandbox, start } from './sandbox.ts';

export const NATS_SERVER = findNatsServer();

export async function startNats(...args) {
  const server = start(NATS_SERVER, args);
  await server.said('Server is ready');
  return server;
}

export async function crash(child) {
  child.kill('SIGKILL');
  await child.ended;
}

/** A server with no accounts and no TLS. */
export async function openNats(box = sandbox()) {
  const port = await sparePort();
  const run = () => startNats('-js', '-a', '127.0.0.1', '-p', String(port), '-sd', box.path('nats'));
  return { url: `nats://127.0.0.1:${port}`, server: await run(), run };
}

/** A site's own server, with this configuration, and the services on it. `bus(who)` gives each one's flags. */
export async function ownNats(config, { box = sandbox(), jetstream: settings = '', bus } = {}) {
  const port = await sparePort();
  const configure = (text) =>
    box.write(
      'own.conf',
      `listen: "127.0.0.1:${port}"\njetstream { store_dir: "${box.path('nats')}"\n${settings} }\n${text}`,
    );
  const server = await startNats('-c', configure(config));
  const url = `nats://app:secret@127.0.0.1:${port}`;
  const flagsOf = (who) => bus?.(who, port) ?? ['--nats', url];
  const launch = (role, who, ...flags) => box.launch(role, 'site.rules', ...flagsOf(who), ...flags);
  return {
    ...{ box, port, url, server, configure },
    agent: (host, ...flags) => launch('agent', host, '--host', host, '--state-dir', `state-${host}`, ...flags),
    evaluator: (...flags) => launch('evaluator', 'evaluator', '--workers', '1', ...flags),
    notifier: (...flags) => launch('notifier', 'notifier', '--json', '--state-dir', 'state-notifier', ...flags),
    operator: (...args) => box.sysranger(...args, ...flagsOf('operator')),
    async client(login = { user: 'app', pass: 'secret' }) {
      const connection = await connect({ servers: `127.0.0.1:${port}`, ...login });
      onTestFinished(() => connection.close());
      return { connection, js: jetstream(connection), jsm: await jetstreamManager(connection) };
    },
  };
}

/** The configuration of one account, whose user is the one that `ownNats` logs in as. */
export const account = (limits = '') =>
  `accounts { APP { jetstream ${limits ? `{ ${limits} }` : ': enabled'}, users: [{ user: app, password: secret }] } }`;

/** Returns a function that gives the answer of /healthz, for a service that was started with --listen. */
export async function healthOf(service) {
  await service.said('/metrics');
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(service.stderr);
  return async () => (await (await fetch(`${url}/healthz`)).text()).trim();
}

/** A way to some ports that can be cut and mended. */
export async function cable(ports) {
  const sockets = new Set();
  let isCut = false;
  const relay = async (port) => {
    const server = createServer((near) => {
      if (isCut) return near.destroy();
      const far = dial(port, '127.0.0.1');
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        sockets.add(from);
        from
          .setNoDelay()
          .on('error', () => {})
          .on('close', () => {
            sockets.delete(from);
            to.destroy();
          })
          .pipe(to);
      }
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return `tls://127.0.0.1:${server.address().port}`;
  };
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(cut);
  return { url: (await Promise.all(ports.map(relay))).join(','), cut, mend: () => (isCut = false) };
}

/** A fleet as "fleet init" and "fleet add-host" make it. Nothing of it runs until asked for. */
export async function fleet(hosts, { size = 1, box = sandbox(), init = [] } = {}) {
  const ports = [];
  const flags = [...init];
  for (let i = 0; i < size; i++) {
    ports.push(await sparePort());
    flags.push('--server', `127.0.0.1:${ports[i]}:${await sparePort()}`);
  }
  expect(await box.sysranger('fleet', 'init', ...flags)).toMatchObject({ status: 0 });
  const added = await box.sysranger('fleet', 'add-host', ...hosts);
  const paths = added.stdout.split('\n');
  const credsOf = (who) => paths[hosts.indexOf(who)] ?? box.path(`fleet/${who}.creds`);
  const url = ports.map((port) => `tls://127.0.0.1:${port}`).join(',');
  const operator = (...args) => box.sysranger(...args, '--nats', url, '--creds', credsOf('operator'));

  const service = (role, who, { rules = 'site.rules', via = url, flags: more = [], skew, command = COMMAND } = {}) =>
    start(
      process.execPath,
      [
        ...(skew ? ['--import', SKEWED_CLOCK] : []),
        command,
        role,
        rules,
        '--nats',
        via,
        '--creds',
        credsOf(who),
        ...more,
      ],
      { cwd: box.dir, env: { ...COMMAND_ENV, SKEW: skew } },
    );
  const withFlags = (options, ...more) => ({ ...options, flags: [...more, ...(options?.flags ?? [])] });

  return {
    ...{ box, url, ports, credsOf, operator },
    server: (i = 0) => startNats('-c', box.path(size === 1 ? 'fleet/nats.conf' : `fleet/nats-${i + 1}.conf`)),
    agent: (host, options) => service('agent', host, withFlags(options, '--state-dir', `state-${hosts.indexOf(host)}`)),
    evaluator: (options) => service('evaluator', 'evaluator', withFlags(options, '--workers', '1')),
    notifier: (options) =>
      service('notifier', 'notifier', withFlags(options, '--json', '--state-dir', 'state-notifier')),
    history: async (...more) => (await operator('history', '--json', ...more)).actions,
    status: async () => (await operator('fleet', 'status', '--json')).actions[0],
    /** A bare NATS client with someone's credentials. `refusals` has what the server would not let it do. */
    async client(who, more) {
      const { connection: options } = parseCredentials(readFileSync(credsOf(who), 'utf8'));
      const connection = await connect({ ...options, servers: url.split(','), reconnect: false, ...more });
      onTestFinished(() => connection.close());
      const refusals = [];
      void (async () => {
        for await (const { error } of connection.status()) if (error) refusals.push(error.message);
      })();
      return {
        connection,
        refusals,
        js: jetstream(connection),
        jsm: await jetstreamManager(connection, { checkAPI: false }),
      };
    },
  };
}

/** Settings under which each notice is mailed at once. */
export const promptMail = ({ url }, more = '') =>
  `config { smtp(${url}) maildomain(example.org) every(300ms) groupwait(0s) ratelimit(1000, 1h) ${more} }\n`;

/** The mails to one local name, as one text each. */
export const mailsTo = ({ mails }, name) =>
  mails.filter(({ rcpt }) => rcpt.includes(`${name}@example.org`)).map(({ text }) => text);
