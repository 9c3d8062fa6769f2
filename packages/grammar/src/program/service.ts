import type { Secret } from './secret.ts';
import type { Pattern } from './test-kinds.ts';

/** The protocols of a `Service` block, each with its usual port. */
export const PROTOCOL_PORTS = {
  http: 80,
  ssh: 22,
  smtp: 25,
  imap: 143,
  pop: 110,
  ftp: 21,
  dns: 53,
  ntp: 123,
  mysql: 3306,
  pgsql: 5432,
  redis: 6379,
  memcache: 11_211,
  ping: 0,
};

export type Protocol = keyof typeof PROTOCOL_PORTS;

/** `port` is a number or a name from services(5). `tls` is TCP with TLS from the first byte. */
export type Endpoint =
  { transport: 'tcp' | 'tls' | 'udp'; host: string; port: string } | { transport: 'unix'; path: string };

/** How one service is probed. */
export interface Service {
  at: Endpoint;
  protocol?: Protocol;
  /** For `http`: what is asked for. */
  url?: string;
  /** Seconds. */
  timeout?: number;
  /** What is sent and expected, in order. `send` holds one byte in each character. */
  dialogue?: ({ send: string } | { expect: string })[];
  content?: Pattern[];
  /** Ranges of HTTP statuses, both ends included. */
  accept?: [from: number, to: number][];
  follow?: boolean;
  headers?: [name: string, value: Secret][];
  login?: { user: string; password: Secret };
  ca?: string;
  insecure?: boolean;
  starttls?: boolean;
  proxy?: Secret;
}

const HOST = String.raw`\[([\da-f:.]+(?:%[\w.-]+)?)\]|([\p{L}\p{N}_.-]+)`;
const HOST_AND_PORT = new RegExp(`^(?:(?:${HOST}):)?(\\w[\\w-]*)$`, 'iu');
const HOST_ALONE = new RegExp(`^(?:${HOST}|([\\da-f]*:[\\da-f]*:[\\da-f:.]*(?:%[\\w.-]+)?))$`, 'iu');

export function endpointOf(url: URL): Endpoint {
  const isSecure = url.protocol === 'https:';
  return {
    transport: isSecure ? 'tls' : 'tcp',
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: url.port || (isSecure ? '443' : '80'),
  };
}

/** The service that a `name(…)` means by itself: a port, host:port, or a URL. */
export function parseServiceName(name: string): Service | undefined {
  if (/^https?:\/\//i.test(name)) {
    const url = URL.canParse(name) ? new URL(name) : undefined;
    // The name goes into every notice and log line, so it may hold no password.
    return url && !url.username && !url.password ? { at: endpointOf(url), protocol: 'http', url: url.href } : undefined;
  }
  const [, bracketed, host, port] = HOST_AND_PORT.exec(name) ?? [];
  if (!port || (/^\d+$/.test(port) && (Number(port) < 1 || Number(port) > 65_535))) return undefined;
  return { at: { transport: 'tcp', host: bracketed ?? host ?? 'localhost', port } };
}

/** Reads the argument of `at`. With a protocol, a host alone is enough. */
export function parseAddress(text: string, protocol?: Protocol): Service | undefined {
  if (/^unix:\//i.test(text)) return { at: { transport: 'unix', path: text.slice(5) } };
  const [, stated, rest = ''] = /^(?:(tcp|tls|udp):(?:\/\/)?)?(.*)$/is.exec(text) ?? [];
  const isPortAlone = /^\d+$/.test(rest);
  const host = isPortAlone ? undefined : HOST_ALONE.exec(rest)?.slice(1).find(Boolean);
  const transport = (stated?.toLowerCase() ?? (protocol === 'dns' || protocol === 'ntp' ? 'udp' : 'tcp')) as
    | 'tcp'
    | 'tls'
    | 'udp';
  if (host && protocol) {
    const tlsPort = transport === 'tls' ? TLS_PORTS[protocol] : undefined;
    return { at: { transport, host, port: String(tlsPort ?? PROTOCOL_PORTS[protocol]) } };
  }
  const service = parseServiceName(rest);
  if (service?.url) return stated ? undefined : service;
  return service && 'host' in service.at && protocol !== 'ping' ? { at: { ...service.at, transport } } : undefined;
}

const TLS_PORTS: Partial<Record<Protocol, number>> = { http: 443, smtp: 465, imap: 993, pop: 995, ftp: 990, dns: 853 };
