import { lookup } from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { type Attempt, CannotProbe } from './attempt.ts';

/** For containers that have no /etc/services. */
const COMMON_PORTS =
  'ftp 21/tcp\nssh 22/tcp\nsmtp 25/tcp\ndomain 53/tcp\nhttp 80/tcp www\nldap 389/tcp\nhttps 443/tcp\ndomain 53/udp\nntp 123/udp';

/** See services(5). */
export function parseServices(text: string, name: string, transport: string = 'tcp'): number | undefined {
  for (const line of text.split('\n')) {
    const [official, port = '', ...aliases] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (port.endsWith(`/${transport}`) && [official, ...aliases].includes(name)) return Number.parseInt(port, 10);
  }
  return undefined;
}

export function portNumber(port: string, transport: 'tcp' | 'udp'): number {
  if (/^\d+$/.test(port)) return Number(port);
  let services = COMMON_PORTS;
  try {
    services = `${readFileSync('/etc/services', 'latin1')}\n${services}`;
  } catch {
    // The common ones will have to do.
  }
  const number = parseServices(services, port, transport) ?? parseServices(services, port.toLowerCase(), transport);
  if (number === undefined)
    throw new CannotProbe(
      `/etc/services has no ${transport.toUpperCase()} port called ${port}, and no Service block has that name`,
    );
  return number;
}

/** Every address of a host. A service is up if it answers on any of them. */
export async function addressesOf(host: string, attempt: Attempt): Promise<string[]> {
  if (isIP(host)) return [host];
  // Many hosts' /etc/hosts has only one of the two, and a daemon may listen only on the other.
  if (/^localhost\.?$/i.test(host)) return ['127.0.0.1', '::1'];
  const found = await attempt.prepare('address for its name', () => lookup(host, { all: true }));
  return [...new Set(found.map(({ address }) => address))];
}

/** The first of these to succeed. If all fail, the error says most about the service: one that it refused, if there is one. */
export function firstSuccess<T>(tries: Promise<T>[]): Promise<T> {
  const isOfNetwork = ({ code = '' }: NodeJS.ErrnoException): boolean =>
    /UNREACH|EADDRNOTAVAIL|EAFNOSUPPORT/.test(code);
  return Promise.any(tries).catch(({ errors }: AggregateError) =>
    Promise.reject(errors.find((one) => !isOfNetwork(one)) ?? errors[0]),
  );
}
