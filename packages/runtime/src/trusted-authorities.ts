import { readFileSync, statSync } from 'node:fs';
import type { SecureContext } from 'node:tls';

/** Where Debian, Red Hat, SUSE, Alpine and the BSDs keep the authorities that the host trusts. */
const HOST_STORES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

let known: { stamp: string; context: SecureContext } | undefined;

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/**
 * TLS settings that trust Node's authorities, the host's, and those in NODE_EXTRA_CA_CERTS. Node itself ignores the
 * host's, and reads that file only when it starts. Here the files are read again when they change.
 */
export async function trustedAuthorities(): Promise<SecureContext> {
  const { createSecureContext, rootCertificates } = await import('node:tls');
  const changedAt = (path?: string): number | undefined => (path ? attempt(() => statSync(path).ctimeMs) : undefined);
  const { SSL_CERT_FILE, NODE_EXTRA_CA_CERTS } = process.env;
  const paths = [SSL_CERT_FILE ?? HOST_STORES.find(changedAt), NODE_EXTRA_CA_CERTS].flatMap((path) => path ?? []);
  const stamp = paths.map((path) => `${path} ${changedAt(path)}`).join();
  if (known?.stamp !== stamp) {
    const texts = [...rootCertificates, ...paths.map((path) => attempt(() => readFileSync(path, 'latin1')) ?? '')];
    const certificates = texts.flatMap(
      (text) => text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [],
    );
    const distinct = new Map(certificates.map((text) => [text.replace(/\s/g, ''), text]));
    known = { stamp, context: createSecureContext({ ca: [...distinct.values()] }) };
  }
  return known.context;
}
