import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';

/** Probes each service, given as the inside of its `Service` block, with the built command. */
export async function probeAll(box, services) {
  const blocks = Object.entries(services).map(([name, calls]) => `Service(${name}) { ${calls} }`);
  const rule = `Rule { name(${Object.keys(services).join(', ')}) down or expires(lt,1d) log }`;
  box.write('probe.rules', `${blocks.join('\n')}\nRuleset(probes) collector(service) { ${rule} }`);
  const { actions, stderr } = await box.sysranger('collect', 'service', '--json', '--rules', 'probe.rules');
  expect(actions, stderr).toHaveLength(1);
  return Object.fromEntries(actions[0].instances.map((one) => [one.name, one]));
}

/** "up", "unknown", or the reason why it is down. */
export const stateOf = ({ up, error }) => (up ? 'up' : up === false ? error : 'unknown');

export async function statesOf(box, services) {
  return Object.fromEntries(Object.values(await probeAll(box, services)).map((one) => [one.name, stateOf(one)]));
}

const STREAM_PROTOCOLS = ['http', 'ssh', 'smtp', 'imap', 'pop', 'ftp', 'dns', 'mysql', 'pgsql', 'redis', 'memcache'];

/** A real server is up by its own protocol and by no other, down while it is stopped, and up again afterwards. */
export async function expectJudgedRightly(box, server, protocol, address) {
  const own = async (timeout = '10s') =>
    (await statesOf(box, { own: `at(${address}) protocol(${protocol}) timeout(${timeout})` })).own;
  await expect.poll(async () => `${await own()} ${server.running ? '' : server.stderr}`.trim()).toBe('up');

  const others = (address.startsWith('udp:') ? ['dns', 'ntp'] : STREAM_PROTOCOLS).filter((one) => one !== protocol);
  const wrong = await probeAll(
    box,
    Object.fromEntries(others.map((one) => [one, `at(${address}) protocol(${one}) timeout(1s)`])),
  );
  for (const one of others) expect(wrong[one]).toMatchObject({ name: one, up: false, error: expect.any(String) });

  server.kill('SIGSTOP');
  expect(await own('500ms')).toMatch(/^there was no .* within 500ms$/);
  server.kill('SIGCONT');
  await expect.poll(own).toBe('up');
}

/** Starts one of Node's servers, which closes when the test ends. Returns its port. */
export async function serve(server, ...where) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(...(where.length > 0 ? where : [0, '127.0.0.1'])), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}
