import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect, createServer as createTcpServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { createSender } from '../../packages/actions/src/index.ts';
import { findInstalled, unpackDebian } from '../../scripts/debian.mjs';
import { natsServer, succeed } from '../support/black-box.ts';
import { MINUTE, rig, ruleset } from '../support/rig.ts';
import { COMMAND, canUnshare, fate, sandbox, start } from '../support/sandbox.ts';
import { mailServer, makeCertificate, webServer } from '../support/servers.ts';

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return server.address().port;
}

const installedAlertmanager = findInstalled('prometheus-alertmanager');

/** Debian's build reads its templates from /usr/share, so an unpacked one needs a mount namespace of its own. */
function startAlertmanager(args, options) {
  if (installedAlertmanager) return start(installedAlertmanager, args, options);
  const script = 'mount --bind "$0/usr/share" /usr/share && exec "$0/usr/bin/prometheus-alertmanager" "$@"';
  return start('unshare', ['-rm', 'sh', '-c', script, unpackDebian('prometheus-alertmanager'), ...args], options);
}

test.runIf(installedAlertmanager || canUnshare)(
  "Debian's Alertmanager has an open alert again a minute after its restart, and then its end",
  async () => {
    const box = sandbox();

    box.write('am.yml', 'route: { receiver: none }\nreceivers: [{ name: none }]\n');
    const launch = async (port) => {
      const server = startAlertmanager(
        [
          '--config.file=am.yml',
          '--storage.path=data',
          '--cluster.listen-address=',
          `--web.listen-address=127.0.0.1:${port}`,
        ],
        { cwd: box.dir },
      );
      await server.said('Listening on');
      return { server, port: /Listening on.*127\.0\.0\.1:(\d+)/.exec(server.stderr)[1] };
    };
    const { server, port } = await launch(0);
    const active = async () =>
      (await (await fetch(`http://127.0.0.1:${port}/api/v2/alerts`)).json()).map(({ labels }) => labels.instance);
    const rules = `config { settle(0s) } Contact(am) { page(alertmanager(http://127.0.0.1:${port})) } ${ruleset('filesystem', 'pct(gt,90) page(am)')}`;
    const run = await rig(rules, { send: createSender('here', '') });
    const feed = (minute, pct) => run.feed(minute * MINUTE, 'filesystem', [{ name: '/var', pct }]);
    await feed(0, 99);
    await expect.poll(() => run.letters.length).toBe(1);
    expect(await active()).toEqual(['/var']);

    server.kill('SIGKILL');
    await server.ended;
    await launch(port);
    expect(await active()).toEqual([]);
    await feed(1, 99);
    await expect.poll(active).toEqual(['/var']);
    await feed(2, 10);
    await expect.poll(active).toEqual([]);
  },
  300_000,
);

const paging = (url) => `Contact(admin) { page(${url}) } ${ruleset('system', 'page(admin)')}`;

test('a page that gets 401 waits, and once neither exits 0 nor calls the heartbeat until it has gone', async () => {
  const box = sandbox();
  let status = 401;
  const [hook, heartbeat] = [await webServer(() => [status]), await webServer()];
  box.rules(paging(hook.url));
  expect([(await box.once('--heartbeat', heartbeat.url)).status, heartbeat.requests.length]).toEqual([1, 0]);
  status = 200;
  expect([(await box.once('--heartbeat', heartbeat.url)).status, heartbeat.requests.length]).toEqual([0, 1]);
  expect(hook.requests.at(-1).json.id).toBe(hook.requests[0].json.id);

  status = 400;
  rmSync(box.state, { recursive: true });
  expect((await box.once()).status).toBe(1);
});

test('webhooks and the heartbeat go through HTTPS_PROXY and HTTP_PROXY, unless NO_PROXY names their host', async () => {
  const box = sandbox();
  const [paths, proxied] = [[], []];
  const port = await listening(
    createSecureServer(makeCertificate(box), (request, response) => response.end(String(paths.push(request.url)))),
  );
  const proxy = createServer((request, response) => response.end(String(proxied.push(request.url))));
  proxy.on('connect', ({ url }, client) => {
    proxied.push(url);
    const server = connect(
      port,
      '127.0.0.1',
      () => client.write('HTTP/1.1 200 OK\r\n\r\n') && server.pipe(client).pipe(server),
    );
    for (const socket of [client, server]) socket.on('error', () => {});
  });
  const address = `127.0.0.1:${await listening(proxy)}`;
  box.rules(paging(`https://localhost:${port}/hook`));
  box.env = {
    HTTPS_PROXY: address,
    HTTP_PROXY: `http://${address}`,
    https_proxy: '',
    http_proxy: '',
    no_proxy: '',
    NO_PROXY: 'example.org',
    NODE_EXTRA_CA_CERTS: box.path('cert.pem'),
  };
  await succeed(box, 'once', 'site.rules', '--state-dir', 'a', '--heartbeat', 'http://localhost:1/beat');
  expect([paths, proxied]).toEqual([['/hook'], [`localhost:${port}`, 'http://localhost:1/beat']]);
  box.env.NO_PROXY = 'example.org,localhost';
  await succeed(box, 'once', 'site.rules', '--state-dir', 'b');
  expect([paths.length, proxied.length]).toEqual([2, 2]);
});

test('an authority that is added while the monitor runs is trusted', async () => {
  const box = sandbox();
  const paths = [];
  const port = await listening(
    createSecureServer(makeCertificate(box), (request, response) => response.end(String(paths.push(request.url)))),
  );
  box.rules(paging(`https://localhost:${port}/hook`));
  box.env = { SSL_CERT_FILE: box.write('store.pem', '') };
  await (await box.run()).said('self-signed');
  box.write('store.pem', box.read('cert.pem'));
  await expect.poll(() => paths).toEqual(['/hook']);
});

test('mail is tried again after sendmail exits 68', async () => {
  const box = sandbox();
  box.script('bin/sendmail', `[ -e ${box.path('dns')} ] || exit 68; cat >${box.path('mail')}`);
  box.rules(`config { path(${box.path('bin')}) } ${ruleset('system', 'mail(ann@example.org)')}`);
  expect((await box.once()).status).toBe(1);
  box.write('dns', '');
  expect([(await box.once()).status, box.read('mail')]).toEqual([0, expect.stringContaining('To: ann@example.org')]);
});

test.each([
  ['www1', '[127.0.0.1]'],
  ['www1.example.org', 'www1.example.org'],
])('%s greets as %s, a domain goes as ASCII, and an encoded word stays text', async (host, greeting) => {
  const box = sandbox();
  const greetings = [];
  const server = await mailServer({
    onMailFrom: (_, session, done) => done(void greetings.push(session.hostNameAppearsAs)),
  });
  const wire = [];
  const relay = createTcpServer((client) =>
    client
      .on('data', (bytes) => wire.push(bytes))
      .on('error', () => {})
      .pipe(connect(server.port, '127.0.0.1'))
      .pipe(client),
  );
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => relay.close());
  const name = box.write('=?utf-8?q?a=0Ab?=', '');
  box.rules(
    `config { smtp(smtp://127.0.0.1:${relay.address().port}) } ${ruleset('file', `name(${box.dir}/=*) mail(ann@bücher.example)`)}`,
  );
  await succeed(box, 'once', 'site.rules', '--state-dir', box.state, '--host', host);
  expect(greetings).toEqual([greeting]);
  expect(Buffer.concat(wire).toString()).toContain('RCPT TO:<ann@xn--bcher-kva.example>');
  expect(server.mails[0].subject).toContain(name);
});

test("a failed collector's own alert is resolved once it is mended, also by a later run", async () => {
  const [box, { url, requests }] = [sandbox(), await webServer()];
  const command = box.script('probe', `[ -e ${box.path('mended')} ] && echo '{"name":"a"}'`);
  box.rules(
    `config { settle(0s) } Contact(admin) { page(pagerduty(key, ${url})) } Collector(c) { command(${command}) } ${ruleset('c', 'name(b) log')}`,
  );
  await box.once();
  box.write('mended', '');
  await box.once();
  await box.once();
  expect(requests.map(({ json }) => json.event_action)).toEqual(['trigger', 'resolve']);
  expect(requests[1].json.dedup_key).toBe(requests[0].json.dedup_key);
});

test.each(['one host', 'a fleet'])(
  'on %s: unless, ack, a silence that says what it matches, and recovered',
  async (where) => {
    const box = sandbox();
    const [cause, effect] = [box.write('cause', ''), box.write('effect', '')];
    const note = box.script('note', `echo "$@" >>${box.path('notes')}`);
    box.rules(`config { every(300ms) settle(0s) repeat(0s) restartgrace(0s) restartlimit(1000,1s) }
    Ruleset(r) collector(file) {
      Rule(effect) { name(${effect}) exists unless(cause) log run(${note}, repair) recovered run(${note}, well) }
      Rule(cause) { name(${cause}) exists }
    }`);
    const flags =
      where === 'a fleet'
        ? ['--nats', (await natsServer(box, '-js', '-sd', 'bus')).address]
        : ['--state-dir', box.state];
    const service = (role, ...more) => box.launch(role, 'site.rules', ...flags, ...more);
    const monitor =
      where === 'a fleet'
        ? service('notifier', '--json', '--state-dir', 'n', '--max-bytes', '8M')
        : service('run', '--json');
    if (where === 'a fleet') {
      service('evaluator', '--workers', '1', '--max-bytes', '8M');
      service('agent', '--state-dir', 'a');
    }
    const logs = () => monitor.actions.filter(({ action }) => action === 'log').map(fate);
    const states = async () =>
      (await succeed(box, 'status', '--json', ...flags)).actions[0].alerts
        .map(({ rule, state }) => `${rule} ${state}`)
        .sort();
    await expect.poll(() => logs().length).toBeGreaterThan(1);
    expect([new Set(logs()), box.read('notes'), await states()]).toEqual([
      new Set(['log held inhibited']),
      '',
      ['cause firing', 'effect inhibited'],
    ]);
    rmSync(cause);
    await expect.poll(() => logs().at(-1)).toBe('log');

    expect((await box.sysranger('ack', '--rule', 'other', ...flags)).stderr).toContain('no open alert matches');
    await succeed(box, 'ack', '--rule', 'effect', '--reason', 'on it', ...flags);
    await expect.poll(() => logs().at(-1)).toBe('log held acked');
    const repairs = box.read('notes').length;
    await expect.poll(() => box.read('notes').length).toBeGreaterThan(repairs);
    expect([await states(), (await succeed(box, 'silence', 'list', '--json', ...flags)).actions]).toEqual([
      ['effect acked'],
      [],
    ]);

    const silence = (...selectors) => succeed(box, 'silence', 'add', '--reason', 'x', ...selectors, ...flags);
    expect((await silence('--rule', 'efect')).stderr).toMatch(
      /no rule or ruleset "efect".*Did you mean effect\?.*matches 0 open alerts/s,
    );
    const { stdout: id, stderr } = await silence('--rule', 'effect');
    expect(stderr).toContain('matches 1 open alert;');
    await succeed(box, 'silence', 'end', id.trim(), ...flags);

    rmSync(effect);
    await expect.poll(() => box.read('notes')).toContain('well');
    box.write('effect', '');
    await expect.poll(() => logs().at(-1)).toBe('log');
    expect(box.read('notes').match(/well/g)).toHaveLength(1);
  },
);

test('a full disk is one instance however many overlays are on it, and a mount or a wildcard can be missing', async () => {
  const box = sandbox();
  const overlays = [1, 2, 3, 4, 5].map(
    (n) => `${n + 10} 1 0:${n + 50} / /c${n} rw - overlay overlay rw,lowerdir=/l,upperdir=/var/lib/docker/${n}/diff\n`,
  );
  box.write(
    'proc/self/mountinfo',
    `1 0 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 7:1 / /snap ro - squashfs /dev/loop1 ro\n${overlays.join('')}`,
  );
  box.rules(`Ruleset(a) collector(filesystem) { Rule(gone) { name(/, /data, /snap) missing log } Rule(all) { name(!/snap) log } }
    Ruleset(b) collector(file) { Rule(none) { name(${box.dir}/db-*.gz, ${box.dir}/site.*) missing log } }`);
  const { actions } = await box.once('--procfs', 'proc');
  expect(actions.map(({ label, instance }) => `${label} ${instance}`).sort()).toEqual([
    'all /',
    'gone /data',
    `none ${box.dir}/db-*.gz`,
  ]);
});

test.runIf(canUnshare && existsSync('/usr/share/zoneinfo/Asia/Tokyo'))(
  'a change of the time zone or of the accounts is seen without a reload',
  async () => {
    const box = sandbox();
    box.write('etc/passwd', 'before:x:0:0::/:/bin/sh\n');
    box.write('etc/ld.so.cache', readFileSync('/etc/ld.so.cache'));
    const setZone = (zone) => spawnSync('ln', ['-sfn', `/usr/share/zoneinfo/${zone}`, box.path('etc/localtime')]);
    setZone('Etc/UTC');
    box.rules(
      `config { repeat(0s) } Message M <<EOF $utcoffset $user EOF\n${ruleset('file', `name(${box.path('site.rules')}) log(M)`)}`,
    );
    const command = `mount --bind etc /etc && exec ${process.execPath} ${COMMAND} run site.rules --dry-run --json --every 200ms --state-dir state`;
    const monitor = start('unshare', ['-rm', 'env', '-u', 'TZ', 'sh', '-c', command], { cwd: box.dir });
    await expect.poll(() => monitor.actions.at(-1)?.text ?? monitor.stderr).toBe('0s before');
    setZone('Asia/Tokyo');
    box.write('etc/passwd', 'afterwards:x:0:0::/:/bin/sh\n');
    await expect.poll(() => monitor.actions.at(-1).text).toBe('9h afterwards');
  },
);
