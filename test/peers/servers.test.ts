import { expect, test } from 'vitest';
import { AS_NOBODY, debianPackage } from '../support/debian-programs.ts';
import { sparePort } from '../support/ports.ts';
import { expectJudgedRightly, statesOf } from '../support/probes.ts';
import { COMMAND, jsonLines, sandbox, start } from '../support/sandbox.ts';
import { makeCertificate } from '../support/servers.ts';

const succeeded = async (child) => expect(await child.ended).toMatchObject({ status: 0 });

test('pgsql, also on its socket and with TLS', async () => {
  const [box, port, postgres] = [sandbox(), await sparePort(), debianPackage('postgresql-15')];
  const launch = (program, ...args) =>
    postgres.start(`usr/lib/postgresql/15/bin/${program}`, ['-D', box.path('data'), ...args], { before: AS_NOBODY });
  await succeeded(
    launch('initdb', '--no-sync', '--no-locale', '-U', 'owner', '-L', `${postgres.root}/usr/share/postgresql/15`),
  );
  makeCertificate(box);
  const tls = [`--ssl_cert_file=${box.path('cert.pem')}`, `--ssl_key_file=${box.path('key.pem')}`, '--ssl=on'];
  const server = launch('postgres', '-h', '127.0.0.1', '-p', port, '-k', box.dir, ...tls);
  await expectJudgedRightly(box, server, 'pgsql', `tcp:127.0.0.1:${port}`);
  expect(
    await statesOf(box, {
      socket: `at(unix:${box.path(`.s.PGSQL.${port}`)}) protocol(pgsql)`,
      secure: `at(localhost:${port}) protocol(pgsql) starttls ca(${box.path('cert.pem')})`,
    }),
  ).toEqual({ socket: 'up', secure: 'up' });
  server.kill('SIGINT');
  await server.ended;
});

async function mariadb(box) {
  const server = debianPackage('mariadb-server');
  const flags = [
    '--no-defaults',
    `--basedir=${server.root}/usr`,
    `--datadir=${box.path('data')}`,
    '--innodb-log-file-size=8M',
  ];
  await succeeded(server.start('usr/bin/mariadb-install-db', [...flags, '--skip-test-db'], { before: AS_NOBODY }));
  return { ...server, flags: [...flags, `--socket=${box.path('s')}`] };
}

test('mysql, also on its socket and with TLS', async () => {
  const [box, port] = [sandbox(), await sparePort()];
  const { flags, ...database } = await mariadb(box);
  makeCertificate(box);
  const more = [
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    `--ssl-cert=${box.path('cert.pem')}`,
    `--ssl-key=${box.path('key.pem')}`,
  ];
  const server = database.start('usr/sbin/mariadbd', [...flags, ...more], { before: AS_NOBODY });
  await expectJudgedRightly(box, server, 'mysql', `tcp:127.0.0.1:${port}`);
  expect(
    await statesOf(box, {
      socket: `at(unix:${box.path('s')}) protocol(mysql)`,
      secure: `at(localhost:${port}) protocol(mysql) starttls ca(${box.path('cert.pem')})`,
    }),
  ).toEqual({ socket: 'up', secure: 'up' });
});

test('MariaDB blocks a host that only connects, and not one that is probed as mysql', async () => {
  const [box, ip] = [sandbox(), debianPackage('iproute2')];
  const { flags, root, env } = await mariadb(box);
  // It never blocks 127.0.0.1, so the server gets another address, on the loopback of a network of its own.
  const address = '192.0.2.1';
  const script = `PATH="$PATH:/usr/sbin:/sbin:${ip.root}/bin"; ip link set lo up && ip address add ${address}/32 dev lo && exec "$@"`;
  const more = ['--user=root', `--bind-address=${address}`, '--max-connect-errors=3'];
  const grant = `--init-file=${box.write('grant.sql', "CREATE USER app@'%' IDENTIFIED BY 'x';\n")}`;
  const libraries = { ...env, LD_LIBRARY_PATH: `${env.LD_LIBRARY_PATH}:${ip.env.LD_LIBRARY_PATH}` };
  // The server remembers only a host whose name it has looked up.
  const hosts = box.write('hosts', `127.0.0.1 localhost\n${address} client.test\n`);
  const command = [
    'sh',
    '-c',
    `mount --bind ${hosts} /etc/hosts; ${script}`,
    '-',
    `${root}/usr/sbin/mariadbd`,
    ...flags,
    ...more,
    grant,
  ];
  const server = start('unshare', ['-rnm', ...command], { env: libraries });
  await server.said('ready for connections');

  const probe = async (calls) => {
    box.rules(
      `Service(db) { at(${address}:3306) ${calls} } Ruleset(s) collector(service) { Rule { name(db) down log } }`,
    );
    const collect = [process.execPath, COMMAND, 'collect', 'service', '--json', '--rules', box.path('site.rules')];
    const { stdout } = await start('nsenter', ['-t', server.pid, '-U', '-n', '--preserve-credentials', ...collect])
      .ended;
    return jsonLines(stdout)[0].instances[0].up;
  };
  const isBlocked = () => probe('expect(is blocked) timeout(1s)');
  for (let i = 0; i < 10; i++) expect(await probe('protocol(mysql)')).toBe(true);
  expect(await isBlocked()).toBe(false);
  for (let i = 0; i < 4; i++) await probe('');
  expect(await isBlocked()).toBe(true);
});

test('ntp, from a chronyd that may not touch the clock', async () => {
  const [box, port] = [sandbox(), await sparePort()];
  const settings = [
    `port ${port}`,
    'bindaddress 127.0.0.1',
    'allow 127.0.0.1',
    'local',
    'cmdport 0',
    'bindcmdaddress /',
  ];
  const flags = ['-4', '-d', '-x', '-U', '-u', 'nobody', ...settings, `pidfile ${box.path('pid')}`];
  const server = debianPackage('chrony').start('usr/sbin/chronyd', flags, { before: AS_NOBODY });
  await expectJudgedRightly(box, server, 'ntp', `udp:127.0.0.1:${port}`);
});

test('ftp', async () => {
  const [box, port] = [sandbox(), await sparePort()];
  const settings = [
    'listen=YES',
    'listen_address=127.0.0.1',
    `listen_port=${port}`,
    'run_as_launching_user=YES',
    'seccomp_sandbox=NO',
  ];
  const config = box.write(
    'vsftpd.conf',
    `${settings.join('\n')}\nanonymous_enable=YES\nftp_username=nobody\nisolate=NO\nisolate_network=NO\n`,
  );
  const server = debianPackage('vsftpd').start('usr/sbin/vsftpd', [config], { before: AS_NOBODY });
  await expectJudgedRightly(box, server, 'ftp', `tcp:127.0.0.1:${port}`);
});

test.each([
  ['imap', 'imap4d'],
  ['pop', 'pop3d'],
])('%s', async (protocol, program) => {
  const [box, port] = [sandbox(), await sparePort()];

  const config = box.write(
    'server.conf',
    `pidfile "${box.path('pid')}";\nlogging { syslog no; }\nserver 127.0.0.1:${port} { }\n`,
  );
  const flags = ['--no-config', `--config-file=${config}`, '--daemon', '--foreground'];
  const server = debianPackage(`mailutils-${program}`).start(`usr/sbin/${program}`, flags, {
    before: ['unshare', '--map-group=mail'],
  });
  await expectJudgedRightly(box, server, protocol, `tcp:127.0.0.1:${port}`);
});
