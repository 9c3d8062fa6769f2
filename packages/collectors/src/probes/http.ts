import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import type { Service } from '@sysranger/grammar';
import { type Endpoint, endpointOf, lineMatcher } from '@sysranger/grammar';
import { portNumber } from './addresses.ts';
import { type Attempt, CannotProbe } from './attempt.ts';
import { basicLogin, connectProxy, connectTo, hostAndPort, refuseProxyLogin } from './connect.ts';

const MAX_REDIRECTS = 10;
const MAX_BODY_BYTES = 2 ** 20;
const MAX_HEADER_BYTES = 256 * 1024;

async function ownHeaders({ service: { headers = [], login }, reveal }: Attempt): Promise<Record<string, string>> {
  const all: Record<string, string> = {};
  if (login) all.authorization = basicLogin(login.user, await reveal(login.password));
  for (const [name, secret] of headers) {
    const value = await reveal(secret);
    if (/[^\t -~]/.test(value))
      throw new CannotProbe(`the value of its header ${name} has a character that a header cannot hold`);
    all[name.toLowerCase()] = value;
  }
  return all;
}

async function get(
  url: URL,
  at: Endpoint,
  headers: Record<string, string>,
  attempt: Attempt,
): Promise<IncomingMessage> {
  const { proxy } = attempt.service;
  // Proxies allow a tunnel only to ports for TLS, so a plain page is asked of the proxy itself.
  const viaProxy = proxy && at.transport === 'tcp' ? await connectProxy(proxy, attempt) : undefined;
  const socket = viaProxy?.socket ?? (await connectTo(at, attempt));
  attempt.waitingFor = 'HTTP answer';
  const asked = request({
    createConnection: () => socket,
    path: `${viaProxy ? url.origin : ''}${url.pathname}${url.search}`,
    headers: { host: url.host, 'user-agent': 'sysranger', accept: '*/*', ...viaProxy?.headers, ...headers },
    signal: attempt.signal,
    maxHeaderSize: MAX_HEADER_BYTES,
    // Browsers accept the slightly malformed headers of many small devices.
    insecureHTTPParser: true,
  });
  const [response] = (await once(asked.on('error', () => {}).end(), 'response')) as [IncomingMessage];
  if (viaProxy) refuseProxyLogin(response.statusCode);
  return response.on('error', () => {});
}

async function readBody(response: IncomingMessage, attempt: Attempt): Promise<string> {
  attempt.waitingFor = 'end of the page';
  // A stream of events never ends.
  const isEndless = /^(text\/event-stream|multipart\/x-mixed-replace)/i.test(response.headers['content-type'] ?? '');
  if (isEndless && !attempt.service.content) return '';
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    chunks.push(chunk);
    length += chunk.length;
    if (length >= MAX_BODY_BYTES || isEndless) break;
  }
  return Buffer.concat(chunks).toString();
}

function urlOf({ url, at }: Service): URL {
  if (url || at.transport === 'unix') return new URL(url ?? 'http://localhost/');
  return new URL(
    `${at.transport === 'tls' ? 'https' : 'http'}://${hostAndPort(at.host.replace(/%.*/, ''), portNumber(at.port, 'tcp'))}/`,
  );
}

export async function probeHttp(attempt: Attempt): Promise<void> {
  const { service } = attempt;
  const { accept = [[100, 399]], content, follow } = service;
  const first = urlOf(service);
  const headers = await ownHeaders(attempt);
  let url = first;
  for (let redirects = 0; ; redirects++) {
    const isOwn = url.origin === first.origin;
    const response = await get(url, isOwn ? service.at : endpointOf(url), isOwn ? headers : {}, attempt);
    const {
      statusCode: status = 0,
      headers: { location },
    } = response;
    attempt.status = status;
    if (!follow || !location || status < 300 || status > 399) {
      if (!accept.some(([from, to]) => status >= from && status <= to))
        throw new Error(`it answered with the status ${status}`);
      const body = await readBody(response, attempt);
      if (content && !lineMatcher(content)(body)) throw new Error('its page does not have the expected content');
      return;
    }
    response.destroy();
    if (redirects === MAX_REDIRECTS) throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
    if (!URL.canParse(location, url.href) || !/^https?:$/.test(new URL(location, url).protocol))
      throw new Error('it redirects to something that is not a web page');
    url = new URL(location, url);
  }
}
