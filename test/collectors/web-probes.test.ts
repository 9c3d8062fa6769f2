import { execFileSync } from 'node:child_process';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { probeAll, serve, stateOf, statesOf } from '../support/probes.ts';
import { sandbox } from '../support/sandbox.ts';
import { closedPort, mailServer, webServer } from '../support/servers.ts';

const welcome = (_, response) => response.end('<h1>Welcome</h1>');

/** A server's certificate of 299 days, from an intermediate authority whose own has 2 days left. */
function makeChain(box) {
  const issue = (name, days, issuer, ...extensions) => {
    const signing = issuer ? ['-CA', `${issuer}.pem`, '-CAkey', `${issuer}.key`] : [];
    const flags = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days ${days} -subj /CN=${name}`;
    const files = ['-keyout', `${name}.key`, '-out', `${name}.pem`, ...signing];
    const more = extensions.flatMap((one) => ['-addext', one]);
    execFileSync('openssl', [...flags.split(' '), ...files, ...more], { cwd: box.dir, stdio: 'pipe' });
  };
  issue('root', 3000);
  issue('middle', 2, 'root');
  issue('site', 299, 'middle', 'subjectAltName=DNS:localhost,DNS:shop.test', 'basicConstraints=CA:FALSE');
  return { key: box.read('site.key'), cert: box.read('site.pem') + box.read('middle.pem') };
}

test("the host's own authorities are trusted, and a chain expires with its first certificate", async () => {
  const box = sandbox();
  const port = await serve(createSecureServer(makeChain(box), welcome));
  const [named, numbered] = [`at(https://localhost:${port}/)`, `at(https://127.0.0.1:${port}/)`];
  const before = await probeAll(box, {
    site: named,
    lax: `${named} insecure`,
    own: `${named} ca(${box.path('root.pem')})`,
  });
  expect(Object.values(before).map(stateOf).sort()).toEqual([
    expect.stringMatching(/certificate is not valid/),
    'up',
    'up',
  ]);

  box.env = { SSL_CERT_FILE: box.path('root.pem') };
  const found = await probeAll(box, {
    site: named,
    misnamed: numbered,
    virtual: `${numbered} header(Host: shop.test)`,
  });
  expect([found.site, found.virtual, found.misnamed].map(stateOf)).toEqual([
    'up',
    'up',
    expect.stringMatching(/ALTNAME/),
  ]);
  for (const { expires } of [found.site, before.site]) expect(expires / 86_400).toBeCloseTo(2, 1);
});

test('a page is judged by its status, its whole body and its content', async () => {
  const box = sandbox();
  const pages = {
    '/stalls': (_, response) => response.writeHead(200).write('<h1>'),
    '/cut': (request, response) =>
      response.writeHead(200, { 'content-length': 99 }).write('<', () => request.destroy()),
    '/private': (_, response) => response.writeHead(401).end(),
    '/moved': (_, response) => response.writeHead(302, { location: '/' }).end(),
    '/loop': (_, response) => response.writeHead(302, { location: '/loop' }).end(),
    '/events': (_, response) => response.writeHead(200, { 'content-type': 'text/event-stream' }).write(':'),
  };
  const answer = (request, response) => (pages[request.url] ?? welcome)(request, response);
  const url = `http://localhost:${await serve(createServer(answer))}`;
  await serve(createServer(answer), box.path('s'));
  expect(
    await statesOf(box, {
      has: `at(${url}/) content(Welcome, !Error)`,
      lacks: `at(${url}/) content(Basket)`,
      stalls: `at(${url}/stalls) timeout(2s)`,
      cut: `at(${url}/cut)`,
      refused: `at(${url}/private)`,
      accepted: `at(${url}/private) accept(200, 401)`,
      stays: `at(${url}/moved) content(Welcome)`,
      follows: `at(${url}/moved) content(Welcome) follow`,
      loops: `at(${url}/loop) follow`,
      endless: `at(${url}/events)`,
      socket: `at(unix:${box.path('s')}) protocol(http) content(Welcome)`,
    }),
  ).toEqual({
    ...{ has: 'up', accepted: 'up', follows: 'up', endless: 'up', socket: 'up' },
    lacks: 'its page does not have the expected content',
    stays: 'its page does not have the expected content',
    stalls: 'there was no end of the page within 2s',
    cut: 'it closed the connection before its answer was complete',
    refused: 'it answered with the status 401',
    loops: 'it redirects more than 10 times',
  });
});

test('secrets go only to the first origin, and one that cannot be read makes the service unknown', async () => {
  const [box, other] = [sandbox(), await webServer()];
  const first = await webServer(() => [302, { location: other.url }]);
  box.env = { TOKEN: 'sesame' };
  const login = `login(ann, file:${box.write('password', 'hunter2\n', 0o600)})`;
  expect(
    await statesOf(box, {
      site: `at(${first.url}) header(X-Token: env:TOKEN) ${login} follow`,
      unset: `at(${other.url}) header(X-Token: env:NO_SUCH_TOKEN)`,
    }),
  ).toEqual({ site: 'up', unset: 'unknown' });
  const secretsOf = ({ requests }) => requests.map(({ headers }) => [headers['x-token'], headers.authorization]);
  expect([first, other].map(secretsOf)).toEqual([
    [['sesame', `Basic ${btoa('ann:hunter2')}`]],
    [[undefined, undefined]],
  ]);
});

test('a proxy carries pages and tunnels, and one that is down says nothing about the service', async () => {
  const [box, asked] = [sandbox(), []];
  const port = await serve(createSecureServer(makeChain(box), welcome));
  const proxy = createServer((request, response) => asked.push(request.url) && welcome(request, response));
  proxy.on('connect', ({ url }, socket) => {
    asked.push(url);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  const through = `proxy(http://127.0.0.1:${await serve(proxy)})`;
  expect(
    await statesOf(box, {
      plain: `at(http://shop.test/a) ${through} content(Welcome)`,
      secure: `at(https://shop.test/) ${through} ca(${box.path('root.pem')}) content(Welcome)`,
      cut: `at(http://shop.test/) proxy(http://127.0.0.1:${await closedPort()})`,
    }),
  ).toEqual({ plain: 'up', secure: 'up', cut: 'unknown' });
  expect(asked.sort()).toEqual(['http://shop.test/a', 'shop.test:443']);
});

test('the notice of a service that is down gives the reason', async () => {
  const [box, mail] = [sandbox(), await mailServer()];
  box.rules(`config { smtp(${mail.url}) } Service(db) { at(127.0.0.1:${await closedPort()}) protocol(pgsql) }
    Ruleset(s) collector(service) { Rule { name(db) down page(ann@example.org) } }`);
  await box.once();
  expect(mail.mails).toMatchObject([
    { subject: expect.stringMatching(/: service db is down: it refuses the connection$/) },
  ]);
});
