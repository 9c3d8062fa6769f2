import { once } from 'node:events';
import { request } from 'node:http';
import { connect, type NetConnectOpts, type Socket } from 'node:net';
import type { Endpoint, Secret } from '@sysranger/grammar';
import { errorText } from '@sysranger/protocol';
import { sleep, systemClock } from '@sysranger/runtime';
import { addressesOf, firstSuccess, portNumber } from './addresses.ts';
import { type Attempt, CannotProbe } from './attempt.ts';
import { secure } from './tls.ts';

const NEXT_ADDRESS_MS = 250;

async function open(options: NetConnectOpts, signal: AbortSignal): Promise<Socket> {
  signal.throwIfAborted();
  const socket = connect({ ...options, signal }).on('error', () => {});
  await once(socket, 'connect');
  return socket;
}

/**
 * Tries each address a little after the one before, or at once if that has failed. Node's own `autoSelectFamily` gives
 * an address up after 250 ms, and so takes a distant service for dead.
 */
async function connectTcp(host: string, port: number, attempt: Attempt): Promise<Socket> {
  const addresses = await addressesOf(host, attempt);
  attempt.waitingFor = 'connection';
  let winner: Socket | undefined;
  let turn: Promise<unknown> = Promise.resolve();
  const tries = addresses.map((address) => {
    const started = turn;
    const opened = started.then(async () => {
      const socket = winner ?? (await open({ host: address, port }, attempt.signal));
      winner ??= socket;
      if (socket !== winner) socket.destroy();
      return winner;
    });
    turn = started.then(() =>
      Promise.race([opened.catch(() => {}), sleep(systemClock, NEXT_ADDRESS_MS, attempt.signal)]),
    );
    return opened;
  });
  return firstSuccess(tries);
}

export const hostAndPort = (host: string, port: number | string): string =>
  `${host.includes(':') ? `[${host}]` : host}:${port}`;
export const basicLogin = (user: string, password: string): string =>
  `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;

/** A connection to the service's proxy, and the headers for it. A proxy that is down says nothing about the service. */
export async function connectProxy(
  proxy: Secret,
  attempt: Attempt,
): Promise<{ socket: Socket; headers: Record<string, string> }> {
  const text = await attempt.reveal(proxy);
  if (!/^http:\/\//i.test(text) || !URL.canParse(text)) throw new CannotProbe('its proxy is not an http:// URL');
  const { hostname, port, username, password } = new URL(text);
  const connectToIt = (): Promise<Socket> => connectTcp(hostname.replace(/^\[|\]$/g, ''), Number(port || 80), attempt);
  const socket = await attempt.prepare('connection to its proxy', connectToIt).catch((error) => {
    throw new CannotProbe(`its proxy cannot be reached (${errorText(error)})`);
  });
  const login = username && basicLogin(decodeURIComponent(username), decodeURIComponent(password));
  return { socket, headers: login ? { 'proxy-authorization': login } : {} };
}

export function refuseProxyLogin(status: number | undefined): void {
  if (status === 407) throw new CannotProbe('its proxy refuses the login');
}

async function tunnel(proxy: Secret, target: string, attempt: Attempt): Promise<Socket> {
  const { socket, headers } = await connectProxy(proxy, attempt);
  attempt.waitingFor = 'connection through the proxy';
  const asked = request({
    createConnection: () => socket,
    method: 'CONNECT',
    path: target,
    headers: { ...headers, host: target },
  });
  const [{ statusCode }, , head] = await once(asked.end(), 'connect');
  refuseProxyLogin(statusCode);
  if (statusCode === 403) throw new CannotProbe('its proxy forbids the connection');
  if (statusCode !== 200) throw new Error(`the proxy cannot reach it, and says ${statusCode}`);
  socket.unshift(head);
  return socket;
}

/** Opens a stream to an endpoint, through the service's proxy and with TLS if it has those. */
export async function connectTo(at: Endpoint, attempt: Attempt): Promise<Socket> {
  if (at.transport === 'unix') {
    attempt.waitingFor = 'connection';
    return open({ path: at.path }, attempt.signal);
  }
  const { proxy } = attempt.service;
  const port = portNumber(at.port, 'tcp');
  const socket = await (proxy
    ? tunnel(proxy, hostAndPort(at.host, port), attempt)
    : connectTcp(at.host, port, attempt));
  return at.transport === 'tls' ? secure(socket, at, attempt) : socket;
}
