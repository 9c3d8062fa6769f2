import { createPrivateKey, createPublicKey, KeyObject, randomBytes, webcrypto, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import {
  AuthorityKeyIdentifierExtension,
  BasicConstraintsExtension,
  ExtendedKeyUsage,
  ExtendedKeyUsageExtension,
  type Extension,
  KeyUsageFlags,
  KeyUsagesExtension,
  SubjectAlternativeNameExtension,
  SubjectKeyIdentifierExtension,
  X509CertificateGenerator,
} from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const YEAR_MS = 365.25 * 24 * 3600_000;
const AUTHORITY = 'CN=System Ranger fleet';

/**
 * Every server's certificate has this name besides its address, and clients verify this name, so they may connect by
 * any address. That is safe because the fleet's CA signs only the fleet's servers.
 */
export const SERVER_NAME = 'nats.sysranger.invalid';

export interface Pem {
  cert: string;
  key: string;
}

const newKeys = (): Promise<webcrypto.CryptoKeyPair> =>
  webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);

async function sign(
  subject: string,
  keys: webcrypto.CryptoKeyPair,
  signer: webcrypto.CryptoKeyPair,
  extensions: Extension[],
): Promise<Pem> {
  const certificate = await X509CertificateGenerator.create({
    subject,
    issuer: AUTHORITY,
    serialNumber: `01${randomBytes(15).toString('hex')}`,
    // From the epoch, so that a host whose clock is wrong can still connect.
    notBefore: new Date(0),
    notAfter: new Date(Date.now() + 20 * YEAR_MS),
    publicKey: keys.publicKey,
    signingKey: signer.privateKey,
    signingAlgorithm: ALGORITHM,
    extensions: [
      ...extensions,
      await SubjectKeyIdentifierExtension.create(keys.publicKey),
      await AuthorityKeyIdentifierExtension.create(signer.publicKey),
    ],
  });
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }).toString();
  return { cert: `${certificate.toString('pem')}\n`, key };
}

export async function createAuthority(): Promise<Pem> {
  const own = await newKeys();
  return sign(AUTHORITY, own, own, [
    new BasicConstraintsExtension(true, 0, true),
    new KeyUsagesExtension(KeyUsageFlags.keyCertSign, true),
  ]);
}

/** The certificates in a PEM file, in order. */
export function splitCertificates(pem: string): string[] {
  return pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g)?.map((one) => `${one}\n`) ?? [];
}

export function isSignedBy(certificate: string, authority: string): boolean {
  return new X509Certificate(certificate).verify(new X509Certificate(authority).publicKey);
}

/** Issues the certificate and key for a server at an address. */
export async function certify(authorityKey: string, address: string): Promise<Pem> {
  const secret = createPrivateKey(authorityKey);
  const { subtle } = webcrypto;
  const pkcs8 = secret.export({ type: 'pkcs8', format: 'der' });
  const spki = createPublicKey(secret).export({ type: 'spki', format: 'der' });
  const signer = {
    privateKey: await subtle.importKey('pkcs8', pkcs8, ALGORITHM, true, ['sign']),
    publicKey: await subtle.importKey('spki', spki, ALGORITHM, true, ['verify']),
  };
  return sign(`CN=${SERVER_NAME}`, await newKeys(), signer, [
    new KeyUsagesExtension(KeyUsageFlags.digitalSignature, true),
    // The servers of a cluster are also each other's clients.
    new ExtendedKeyUsageExtension([ExtendedKeyUsage.serverAuth, ExtendedKeyUsage.clientAuth]),
    new SubjectAlternativeNameExtension([
      { type: 'dns', value: SERVER_NAME },
      { type: isIP(address) ? 'ip' : 'dns', value: address },
    ]),
  ]);
}
