import { readFileSync } from 'node:fs';
import { connect, isIP } from 'node:net';
import type { ServiceAddress } from '@sysranger/grammar';

const PROBE_TIMEOUT_MS = 5000;
/** Errors on the monitor's side, such as running out of descriptors, which say nothing about the service. */
const LOCAL_ERROR_CODES = new Set(['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS', 'EAI_AGAIN']);
/** For containers that have no /etc/services. */
const COMMON_PORTS = 'ftp 21/tcp\nssh 22/tcp\nsmtp 25/tcp\ndomain 53/tcp\nhttp 80/tcp www\nldap 389/tcp\nhttps 443/tcp';

/** See services(5). */
export function parseServices(text: string, name: string): number | undefined {
  for (const line of text.split('\n')) {
    const [official, port = '', ...aliases] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (port.endsWith('/tcp') && [official, ...aliases].includes(name)) return Number.parseInt(port, 10);
  }
  return undefined;
}

function portNumber(port: string): number {
  if (/^\d+$/.test(port)) return Number(port);
  let services = COMMON_PORTS;
  try {
    services = `${readFileSync('/etc/services', 'latin1')}\n${services}`;
  } catch {
    // The common ones will have to do.
  }
  const number = parseServices(services, port) ?? parseServices(services, port.toLowerCase());
  if (number === undefined) throw new Error(`/etc/services has no TCP port called ${port}`);
  return number;
}

/** Gives the HTTP status, or null for a bare connection. */
type Attempt = (signal: AbortSignal) => Promise<number | null>;

function tcpAttempt(host: string, port: number): Attempt {
  return (signal) =>
    new Promise((resolve, reject) => {
      connect({ host, port, signal, autoSelectFamily: true }, () => resolve(null)).on('error', reject);
    });
}

/** Any status below 400 is up. A redirect is an answer, and is not followed. */
async function httpAttempt(url: URL): Promise<Attempt> {
  const { get } = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
  return (signal) =>
    new Promise((resolve, reject) => {
      const options = { signal, agent: false, headers: { 'user-agent': 'sysranger' } };
      get(url, options, (response) => resolve(response.on('error', () => {}).statusCode ?? 500)).on('error', reject);
    });
}

/** `time` is the seconds that it took to answer, or null if it is down. Throws if we could not find out. */
export async function probe(
  address: ServiceAddress,
  timeout: number = PROBE_TIMEOUT_MS,
): Promise<{ time: number | null; status: number | null }> {
  const attempt =
    'url' in address ? await httpAttempt(address.url) : tcpAttempt(address.host, portNumber(address.port));
  const hangUp = new AbortController();
  const timer = setTimeout(() => hangUp.abort(), timeout);
  const started = performance.now();
  try {
    const status = await attempt(hangUp.signal);
    return { status, time: (status ?? 0) < 400 ? Math.round((performance.now() - started) * 10) / 10_000 : null };
  } catch (error) {
    if (LOCAL_ERROR_CODES.has((error as NodeJS.ErrnoException).code ?? '')) throw error;
    return { time: null, status: null };
  } finally {
    clearTimeout(timer);
    hangUp.abort();
  }
}

/**
 * The seconds until a service's certificate expires, or null if it presents none. The certificate is not verified,
 * which is safe because no data is sent.
 */
export async function certificateLife(address: ServiceAddress): Promise<number | null> {
  if ('url' in address && address.url.protocol !== 'https:') return null;
  const { connect: connectTls } = await import('node:tls');
  const [host, port] =
    'url' in address
      ? [address.url.hostname.replace(/^\[|\]$/g, ''), Number(address.url.port || 443)]
      : [address.host, portNumber(address.port)];
  return new Promise((resolve) => {
    const finish = (seconds: number | null): void => {
      clearTimeout(timer);
      socket.destroy();
      resolve(seconds);
    };
    const timer = setTimeout(finish, PROBE_TIMEOUT_MS, null);
    const socket = connectTls(
      { host, port, servername: isIP(host) ? undefined : host, rejectUnauthorized: false },
      () => {
        const left = Date.parse(socket.getPeerCertificate().valid_to) - Date.now();
        finish(Number.isNaN(left) ? null : Math.round(left / 1000));
      },
    ).on('error', () => finish(null));
  });
}
