import { type ConnectionOptions, credsAuthenticator, nkeyAuthenticator, nkeys } from '@nats-io/transport-node';
import { InputError, subjectToken } from '@sysranger/protocol';

const VERSION = 1;
export const ROLES = ['evaluator', 'notifier', 'operator'] as const;

/** What `fleet init` and `fleet add-host` write. This is a stored format. */
export interface FleetCredentials {
  version: number;
  role: (typeof ROLES)[number] | 'host';
  host?: string;
  /** The private key, as an nkey seed. */
  seed: string;
  /** The certificate of the fleet's own CA, as PEM. Every server certificate that it signs carries `serverName`. */
  ca: string;
  serverName: string;
}

export interface Credentials extends Partial<Pick<FleetCredentials, 'role' | 'host'>> {
  connection: Pick<ConnectionOptions, 'authenticator' | 'tls' | 'inboxPrefix'>;
}

/** The prefix of a host's reply subjects. It may subscribe to no other inbox, so it cannot read another's replies. */
export function inboxOf(host: string): string {
  return `_INBOX.${subjectToken(host)}`;
}

/** Returns the text of a credentials file, and the public key that the server must be told of. */
export function issueCredentials(about: Omit<FleetCredentials, 'version' | 'seed'>): { text: string; key: string } {
  const pair = nkeys.createUser();
  const credentials: FleetCredentials = { version: VERSION, ...about, seed: Buffer.from(pair.getSeed()).toString() };
  return { text: `${JSON.stringify(credentials, null, 2)}\n`, key: pair.getPublicKey() };
}

function seedAuthenticator(seed: string): ConnectionOptions['authenticator'] {
  try {
    nkeys.fromSeed(Buffer.from(seed));
  } catch {
    throw new InputError('its key is damaged');
  }
  return nkeyAuthenticator(Buffer.from(seed));
}

function parseFleetCredentials(text: string): Credentials {
  let json: Partial<FleetCredentials>;
  try {
    json = JSON.parse(text);
  } catch {
    throw new InputError('it is cut short or damaged'); // The parser's own message would quote the key.
  }
  const { version, role, host, seed, ca, serverName } = json;
  if (version !== VERSION) throw new InputError(`it has format version ${version}, and this release reads ${VERSION}`);
  const required = [seed, ca, role === 'host' ? host : role];
  if (!seed || required.some((part) => typeof part !== 'string')) throw new InputError('a part of it is missing');
  // The client hands its TLS options on to Node as they are.
  const tls = { ca, servername: serverName };
  return {
    role,
    host,
    connection: { authenticator: seedAuthenticator(seed), tls, inboxPrefix: host && inboxOf(host) },
  };
}

/** Reads our own format, and for a site's own NATS also a .creds file with a JWT, or a bare seed. */
export function parseCredentials(source: string): Credentials {
  const text = source.trim().replace(/\r\n?/g, '\n');
  if (text.startsWith('{')) return parseFleetCredentials(text);
  if (text.includes('BEGIN NATS USER JWT'))
    return { connection: { authenticator: credsAuthenticator(Buffer.from(`${text}\n`)) } };
  const [, seed] = /^\s*(SU[A-Z2-7]+)\s*$/m.exec(text) ?? [];
  if (seed) return { connection: { authenticator: seedAuthenticator(seed) } };
  throw new InputError('it is not from "sysranger fleet", nor a NATS .creds file, nor an nkey seed');
}
