import { type ConnectionOptions, credsAuthenticator, nkeyAuthenticator, nkeys } from '@nats-io/transport-node';
import { DOMAIN_NAME, FLEET_NAME, InputError } from '@sysranger/protocol';
import { type FleetAddress, FleetNames } from './names.ts';

const VERSION = 1;
export const ROLES = ['evaluator', 'notifier', 'operator'] as const;

/** What `fleet init` and `fleet add-host` write. This is a stored format. */
export interface FleetCredentials extends FleetAddress {
  version: number;
  role: (typeof ROLES)[number] | 'host';
  host?: string;
  /** The private key, as an nkey seed. */
  seed: string;
  /** The certificates of the fleet's own CAs, as PEM: two while the CA is being renewed. Every server certificate carries `serverName`. */
  ca: string;
  serverName: string;
  /** The version of messages that the fleet has read from its start. Without it, 1. */
  messages?: number;
}

export interface Credentials extends Partial<Pick<FleetCredentials, 'role' | 'host' | 'messages'>>, FleetAddress {
  connection: Pick<ConnectionOptions, 'authenticator' | 'tls' | 'inboxPrefix'>;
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
  const { version, role, host, seed, ca, serverName, fleet, jsDomain } = json;
  if (version !== VERSION) throw new InputError(`it has format version ${version}, and this release reads ${VERSION}`);
  const required = [seed, ca, role === 'host' ? host : role];
  if (!seed || required.some((part) => typeof part !== 'string')) throw new InputError('a part of it is missing');
  if ((fleet !== undefined && !FLEET_NAME.test(fleet)) || (jsDomain !== undefined && !DOMAIN_NAME.test(jsDomain)))
    throw new InputError('the name of its fleet or domain is damaged');
  // The client hands its TLS options on to Node as they are.
  const tls = { ca, servername: serverName };
  return {
    role,
    host,
    fleet,
    jsDomain,
    messages: typeof json.messages === 'number' ? json.messages : undefined,
    connection: { authenticator: seedAuthenticator(seed), tls, inboxPrefix: new FleetNames({ fleet }).inbox(host) },
  };
}

/** The host that a JWT is for, if its rights are those of `hosts.conf`: to read the commands of exactly one host. */
function hostOfJwt(text: string): Pick<Credentials, 'host' | 'fleet'> {
  try {
    const [, claims = ''] = /^ey[\w-]+\.([\w-]+)\.[\w-]+$/m.exec(text) ?? [];
    const allowed: string[] = JSON.parse(Buffer.from(claims, 'base64url').toString()).nats.sub.allow;
    const [match, ...others] = allowed.flatMap((subject) => [
      ...subject.matchAll(/^ranger(?:-([a-z\d-]+))?\.commands\.([\w%-]+)$/g),
    ]);
    return match?.[2] && others.length === 0 ? { fleet: match[1], host: decodeURIComponent(match[2]) } : {};
  } catch {
    return {}; // It has no rights of its own, or is damaged. The server will say which.
  }
}

/** Reads our own format, and for a site's own NATS also a .creds file with a JWT, or a bare seed. */
export function parseCredentials(source: string): Credentials {
  const text = source.trim().replace(/\r\n?/g, '\n');
  if (text.startsWith('{')) return parseFleetCredentials(text);
  if (text.includes('BEGIN NATS USER JWT'))
    return { ...hostOfJwt(text), connection: { authenticator: credsAuthenticator(Buffer.from(`${text}\n`)) } };
  const [, seed] = /^\s*(SU[A-Z2-7]+)\s*$/m.exec(text) ?? [];
  if (seed) return { connection: { authenticator: seedAuthenticator(seed) } };
  throw new InputError('it is not from "sysranger fleet", nor a NATS .creds file, nor an nkey seed');
}
