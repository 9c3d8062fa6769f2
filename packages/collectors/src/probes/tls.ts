import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { connect, createSecureContext, type DetailedPeerCertificate, type TLSSocket } from 'node:tls';
import { domainToASCII } from 'node:url';
import type { Endpoint } from '@sysranger/grammar';
import { trustedAuthorities } from '@sysranger/runtime';
import type { Attempt } from './attempt.ts';

const MAX_CHAIN = 10;

/** The seconds until the first certificate of the chain expires. */
function lifeOf(socket: TLSSocket): number | undefined {
  const lives: number[] = [];
  let certificate: DetailedPeerCertificate | undefined = socket.getPeerCertificate(true);
  for (; certificate?.valid_to && lives.length < MAX_CHAIN; certificate = certificate.issuerCertificate)
    lives.push(Math.round((Date.parse(certificate.valid_to) - Date.now()) / 1000));
  // A chain that verifies may still carry an expired certificate that was not needed.
  const counted = lives.filter((life) => life >= 0 || !socket.authorized);
  return counted.length > 0 ? Math.min(...counted) : undefined;
}

/** Starts TLS on a connection, and notes when its certificates expire. Nothing is sent to a server that is not trusted. */
export async function secure(socket: Socket, at: Endpoint, attempt: Attempt): Promise<TLSSocket> {
  const { ca, insecure, headers = [] } = attempt.service;
  const own = 'host' in at ? at.host : 'localhost';
  // A Host header chooses the virtual host, and so the certificate as well.
  const ownHeaders = at === attempt.service.at ? headers : [];
  const [, header] = ownHeaders.find(([name]) => name.toLowerCase() === 'host') ?? [];
  const named = header ? (await attempt.reveal(header)).replace(/:\d+$/, '') : own;
  const host = isIP(named) ? named : domainToASCII(named).replace(/\.$/, '');
  const secureContext = ca
    ? createSecureContext({ ca: await attempt.reveal({ from: 'file', path: ca }) })
    : await trustedAuthorities();
  attempt.waitingFor = 'TLS handshake';
  const secured = connect({
    socket,
    host,
    servername: isIP(host) ? undefined : host,
    secureContext,
    rejectUnauthorized: false,
  });
  await once(
    secured.on('error', () => {}),
    'secureConnect',
    { signal: attempt.signal },
  );
  const life = lifeOf(secured);
  if (life !== undefined) attempt.expires = Math.min(life, attempt.expires ?? life);
  if (!secured.authorized && !insecure)
    throw new Error(`its certificate is not valid: ${String(secured.authorizationError)}`);
  return secured;
}
