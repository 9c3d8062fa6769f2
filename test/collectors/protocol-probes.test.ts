import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { AS_NOBODY, canDropRoot, debianPackage } from '../support/debian-programs.ts';
import { sparePort } from '../support/ports.ts';
import { expectJudgedRightly, serve, statesOf } from '../support/probes.ts';
import { COMMAND, canUnshare, jsonLines, sandbox, start } from '../support/sandbox.ts';
import { mailServer, makeCertificate } from '../support/servers.ts';

// Each protocol against a real server. The larger servers are in test/peers/servers.test.ts.

test.runIf(canDropRoot)('ssh, which the server logs as an orderly goodbye', async () => {
  const [box, port] = [sandbox(), await sparePort()];
  execFileSync('openssl', ['ecparam', '-genkey', '-name', 'prime256v1', '-noout', '-out', box.path('key')]);
  const config = box.write('sshd.conf', `ListenAddress 127.0.0.1:${port}\nHostKey ${box.path('key')}\nPidFile none\n`);
  const server = debianPackage('openssh-server').start('usr/sbin/sshd', ['-D', '-e', '-f', config], {
    before: AS_NOBODY,
  });
  await server.said('listening');
  expect(await statesOf(box, { ssh: `at(127.0.0.1:${port}) protocol(ssh)` })).toEqual({ ssh: 'up' });
  await server.said('Disconnected from');
  expect(server.stderr).not.toMatch(/kex_exchange_identification|banner exchange|Bad packet|error/);
  await expectJudgedRightly(box, server, 'ssh', `127.0.0.1:${port}`);
});

test('redis, which is up although it wants a password, also on its socket', async () => {
  const [box, port] = [sandbox(), await sparePort()];
  const flags = ['--port', port, '--bind', '127.0.0.1', '--unixsocket', box.path('s'), '--requirepass', 'x'];
  const server = debianPackage('redis-server').start('usr/bin/redis-server', [...flags, '--save', ''], {
    cwd: box.dir,
  });
  await expectJudgedRightly(box, server, 'redis', `tcp:127.0.0.1:${port}`);
  expect(
    await statesOf(box, {
      socket: `at(unix:${box.path('s')}) protocol(redis)`,
      gone: `at(unix:${box.path('t')}) protocol(redis)`,
      said: `at(${port}) send(PING\\r\\n) expect(NOAUTH) send(AUTH x\\r\\n) expect(^\\+OK)`,
      other: `at(${port}) send(PING\\r\\n) expect(PONG) timeout(500ms)`,
    }),
  ).toEqual({ socket: 'up', gone: 'its socket does not exist', said: 'up', other: expect.stringMatching(/no answer/) });
});

test.runIf(canDropRoot)('memcache', async () => {
  const [box, port] = [sandbox(), await sparePort()];
  const server = debianPackage('memcached').start('usr/bin/memcached', ['-l', '127.0.0.1', '-p', port, '-t', 1], {
    before: AS_NOBODY,
  });
  await expectJudgedRightly(box, server, 'memcache', `tcp:127.0.0.1:${port}`);
});

test('dns over UDP and TCP, from a server that has no forwarder', async () => {
  const [box, port] = [sandbox(), await sparePort()];
  const flags = '--no-daemon --conf-file=/dev/null --no-resolv --no-hosts --bind-interfaces --listen-address=127.0.0.1';
  const server = debianPackage('dnsmasq-base').start('usr/sbin/dnsmasq', [...flags.split(' '), `--port=${port}`]);
  await expectJudgedRightly(box, server, 'dns', `udp:127.0.0.1:${port}`);
  await expectJudgedRightly(box, server, 'dns', `tcp:127.0.0.1:${port}`);
});

test('smtp, with STARTTLS or TLS from the first byte', async () => {
  const box = sandbox();
  const keys = makeCertificate(box);
  const [plain, offers, secure] = await Promise.all([{}, keys, { ...keys, secure: true }].map(mailServer));
  const trusted = `protocol(smtp) ca(${box.path('cert.pem')})`;
  expect(
    await statesOf(box, {
      plain: `at(localhost:${plain.port}) protocol(smtp)`,
      starts: `at(localhost:${offers.port}) starttls ${trusted}`,
      secure: `at(tls:localhost:${secure.port}) ${trusted}`,
      lacks: `at(localhost:${plain.port}) starttls ${trusted}`,
      untrusted: `at(localhost:${offers.port}) protocol(smtp) starttls`,
      ftp: `at(localhost:${plain.port}) protocol(ftp)`,
    }),
  ).toEqual({
    ...{ plain: 'up', starts: 'up', secure: 'up' },
    lacks: expect.stringMatching(/^it answered "5/),
    untrusted: expect.stringMatching(/^its certificate is not valid/),
    ftp: expect.stringMatching(/^it answered "500/),
  });
});

test('UDP: an answer is waited for, a lost datagram is sent again, and a closed port is down', async () => {
  const [box, echo] = [sandbox(), createSocket('udp4')];
  let lost = 0;
  echo.on('message', (text, { port, address }) => {
    if (!text.includes('lossy') || lost++ > 0) echo.send(text, port, address);
  });
  await once(echo.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void echo.close());
  const at = `at(udp:localhost:${echo.address().port})`;
  expect(
    await statesOf(box, {
      echo: `${at} send(hello\\n) expect(hello)`,
      lossy: `${at} send(lossy) expect(lossy)`,
      bare: at,
      wrong: `${at} send(hello) expect(bye)`,
      closed: `at(udp:127.0.0.1:${await sparePort()})`,
    }),
  ).toEqual({
    ...{ echo: 'up', lossy: 'up', bare: 'up', closed: 'it refuses the connection' },
    wrong: expect.stringMatching(/hello|refuses/),
  });
});

test('every way of naming an address finds a healthy service', async () => {
  const box = sandbox();
  const port = await serve(createServer());
  const v6 = await serve(createServer(), 0, '::1').catch(() => undefined);
  const names = [port, `localhost:${port}`, `LOCALHOST.:${port}`, `127.0.0.1:${port}`, `127.1:${port}`];
  // Many hosts have only one of the two addresses in /etc/hosts, and many daemons listen only on the other.
  names.push(`[::ffff:127.0.0.1]:${port}`, ...(v6 ? [v6, `localhost:${v6}`, `[::1]:${v6}`, `[0:0::1]:${v6}`] : []));
  const forms = [...names, `tcp:${port}`, `tcp://localhost:${port}`];
  const states = await statesOf(box, Object.fromEntries(forms.map((form, i) => [`s${i}`, `at(${form})`])));
  expect(forms.map((form, i) => `${form} ${states[`s${i}`]}`)).toEqual(forms.map((form) => `${form} up`));

  box.rules(`Ruleset(s) collector(service) { Rule { name(${names.join(', ')}) up log } }`);
  expect((await box.once()).actions).toHaveLength(names.length);
});

test.runIf(canUnshare)('ping is up, down where nothing answers, and unknown without its program', async () => {
  const [box, ping, ip] = [sandbox(), debianPackage('iputils-ping'), debianPackage('iproute2')];
  // Root refuses a program in a directory that it cannot trust, as the checkout may be.
  execFileSync('cp', [`${ping.root}/bin/ping`, box.dir]);
  const stateAfter = async (setup, path) => {
    box.rules(`config { path(${path}) } Service(gate) { at(127.0.0.1) protocol(ping) timeout(3s) }
      Ruleset(s) collector(service) { Rule { name(gate) down log } }`);
    const command = [process.execPath, COMMAND, 'collect', 'service', '--json', '--rules', box.path('site.rules')];
    const script = `PATH="$PATH:/usr/sbin:/sbin:${ip.root}/bin"; ip link set lo up && ${setup} && exec "$@"`;
    const { stdout } = await start('unshare', ['-rn', 'sh', '-c', script, '-', ...command], { env: ip.env }).ended;
    return jsonLines(stdout)[0].instances[0];
  };
  expect(await stateAfter('true', box.dir)).toMatchObject({ up: true, time: expect.any(Number) });
  expect(await stateAfter('echo 1 > /proc/sys/net/ipv4/icmp_echo_ignore_all', box.dir)).toMatchObject({
    up: false,
    error: expect.stringMatching(/none of 3 pings|no answer to a ping/),
  });
  expect((await stateAfter('true', box.path('empty'))).up ?? null).toBeNull();
});
