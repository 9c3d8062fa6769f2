import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { connect, createServer } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import PostalMime from 'postal-mime';
import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';

// Real servers on loopback, which close when the test ends.

async function listen(server, port = 0) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await new Promise((resolve, reject) => server.once('error', reject).listen(port, '127.0.0.1', resolve));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** Takes connections and never says a word. */
export const silentServer = () => listen(createServer());

/** Nothing can listen on this port while the test runs, because it is the near end of a connection. */
export async function closedPort() {
  const socket = connect(await silentServer(), '127.0.0.1').on('error', () => {});
  await new Promise((resolve) => socket.once('connect', resolve));
  return socket.localPort;
}

export function makeCertificate(box) {
  const key = box.path('key.pem');
  const cert = box.path('cert.pem');
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  const algorithm = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1'];
  execFileSync(
    'openssl',
    ['req', '-x509', ...algorithm, '-nodes', '-days', '2', '-keyout', key, '-out', cert, ...subject],
    { stdio: 'ignore' },
  );
  return { key: readFileSync(key), cert: readFileSync(cert) };
}

export const smtpError = (responseCode, message) => Object.assign(new Error(message), { responseCode });

/** `refuse(mail)` may return an error to answer the message body with. `tries` has those too; `mails` only the taken. */
export async function mailServer({ refuse, ...options } = {}) {
  const mails = [];
  const tries = [];
  const server = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    disabledCommands: options.key ? [] : ['STARTTLS'],
    async onData(stream, { envelope, secure, user }, done) {
      const raw = await buffer(stream).catch(() => undefined);
      if (!raw) return;
      const parsed = await PostalMime.parse(raw);
      const header = (name) => parsed.headers.find(({ key }) => key === name)?.value;
      const mail = {
        ...parsed,
        raw: raw.toString(),
        header,
        secure,
        user,
        rcpt: envelope.rcptTo.map(({ address }) => address),
      };
      tries.push(mail);
      const error = await refuse?.(mail);
      if (!error) mails.push(mail);
      done(error);
    },
    ...options,
  });
  server.on('error', () => {});
  const port = await listen(server.server);
  return { mails, tries, port, url: `smtp://127.0.0.1:${port}` };
}

/** `answer(request, number)` may return [status, headers, body]; the default is 200. */
export async function webServer(answer = () => undefined) {
  const requests = [];
  const server = createHttpServer(async (incoming, response) => {
    const body = await text(incoming).catch(() => '');
    const request = { url: incoming.url, headers: incoming.headers, body, json: body ? JSON.parse(body) : undefined };
    requests.push(request);
    const [status, headers, reply] = answer(request, requests.length) ?? [200];
    response.writeHead(status, headers).end(reply);
  });
  const port = await listen(server);
  return { requests, port, url: `http://127.0.0.1:${port}` };
}
