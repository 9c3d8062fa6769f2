import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';

export interface AccessOptions {
  /** The bearer token that allows changes. Without one, nothing can be changed. */
  token?: string;
  /** Whether reading needs no token, for a request that is addressed to loopback. */
  openToLoopback: boolean;
  /** The names, in lower case, that are accepted in the Host header, besides localhost and IP addresses. */
  names: string[];
}

export interface Caller {
  host: string | undefined;
  origin: string | undefined;
  authorization: string | undefined;
}

export function isLoopback(name: string): boolean {
  return /^(localhost|::1|(::ffff:)?127(\.\d+){3})$/i.test(name);
}

function hostnameOf(host: string = ''): string {
  return (/^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?$/i.exec(host)?.slice(1).join('') ?? '').toLowerCase();
}

const hashOf = (text: string): Buffer => createHash('sha256').update(text).digest();

/**
 * Returns the reason to refuse a request that another site's page may have made, or else undefined. Such a page can
 * reach loopback by pointing its own DNS name there (DNS rebinding), but the browser then sends that name in Host. A
 * plain cross-site request shows the other site in Origin.
 */
export function crossSiteRefusal({ host, origin }: Caller, { names }: AccessOptions): string | undefined {
  const name = hostnameOf(host);
  if (!(name === 'localhost' || isIP(name) || names.includes(name)))
    return 'this server does not answer to that name; add it with --allow-host';
  const isOwn = origin === undefined || (URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
  return isOwn ? undefined : 'requests from other sites are refused';
}

export function rightsOf(
  { host, authorization }: Caller,
  { token, openToLoopback }: AccessOptions,
): 'none' | 'read' | 'write' {
  const given = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
  if (token && given && timingSafeEqual(hashOf(given), hashOf(token))) return 'write';
  // Host is checked too, as a reverse proxy relays remote requests to loopback, with the proxy's name in Host.
  return openToLoopback && isLoopback(hostnameOf(host)) ? 'read' : 'none';
}
