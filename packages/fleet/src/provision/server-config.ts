import { dirname, join } from 'node:path';
import { type FleetAddress, FleetNames, ROLES } from '@sysranger/bus/nats';
import { endpoint, type Manifest, type Server } from './manifest.ts';
import { type Rights, type Role, rightsOfHost, rightsOfRole } from './rights.ts';

const FROM_HOSTS = ['ranger.observations.>', 'ranger.outcomes.*', 'ranger.troubles.*'];
const TO_HOSTS = 'ranger.commands.*';

const quote = (text: string): string => JSON.stringify(text);
const isLoopback = (address: string): boolean => /^(localhost|127\.[\d.]+|::1)$/.test(address);

/** Each user is one line, which `renewKey` and `withoutFormerKeys` rely on. */
function user(key: string, { publish, subscribe }: Rights): string {
  const allow = (subjects: string[]): string => `{ allow: [${subjects.map(quote).join(', ')}] }`;
  return `{ nkey: ${quote(key)}, permissions: { publish: ${allow(publish)}, subscribe: ${allow(subscribe)} } }`;
}

export function hostsConfig(manifest: Manifest): string {
  const users = manifest.hosts.flatMap(({ name, key, formerKeys = [] }) =>
    [key, ...formerKeys].map((one) => `  ${user(one, rightsOfHost(name, manifest))}\n`),
  );
  return `# "sysranger fleet add-host" and "remove-host" write this file anew from fleet.json.\nusers: [\n${users.join('')}]\n`;
}

// accounts.conf and the servers' own files may have been edited, so later commands change only the lines that they must.

const FORMER_KEY = ' # former key, until "sysranger fleet renew finish"';

/** Gives a role a new key with the same rights, and keeps its old one. Undefined if the role's line is not found. */
export function renewKey(accounts: string, role: Role, key: string): string | undefined {
  const entry = new RegExp(`^( *# ${role}\\r?\\n)(.*nkey: ")(U\\w+)(".*\\})(?=\\s*$)`, 'm');
  return entry.test(accounts) ? accounts.replace(entry, `$1$2${key}$4\n$2$3$4${FORMER_KEY}`) : undefined;
}

export function withoutFormerKeys(accounts: string): string {
  return accounts
    .split('\n')
    .filter((line) => !line.includes(FORMER_KEY))
    .join('\n');
}

const routesTo = (peers: Server[]): string =>
  `routes: [${peers.map(({ address, clusterPort }) => quote(`nats-route://${endpoint(address, clusterPort)}`)).join(', ')}]`;

export function withRoutes(config: string, peers: Server[]): string {
  return config.replace(/routes: \[[^\n]*\]/, () => routesTo(peers));
}

/** The directory that holds each server's `store_dir`. */
export function storeFolderOf(config: string): string | undefined {
  const [, quoted] = /^\s*store_dir: ("[^\n]*")/m.exec(config) ?? [];
  return quoted && dirname(JSON.parse(quoted));
}

export function accountsConfig(keys: Record<Role, string>, address: FleetAddress): string {
  const names = new FleetNames(address);
  const users = ROLES.map((role) => `      # ${role}\n      ${user(keys[role], rightsOfRole(role, address))}`);
  const sharedSubjects = [...FROM_HOSTS.map((subject) => ['service', subject]), ['stream', TO_HOSTS]];
  const list = (item: (kind: string, subject: string) => string): string =>
    sharedSubjects.map(([kind = '', subject = '']) => `      ${item(kind, quote(names.subject(subject)))}`).join('\n');
  return `# Hosts have an account of their own, without JetStream. The server does not check a message's reply subject against
# its sender's rights, so in one account a host could aim the server's own answers at JetStream's API.
accounts {
  RANGER {
    jetstream: enabled
    users: [
${users.join('\n')}
    ]
    exports: [
${list((kind, subject) => `{ ${kind}: ${subject}, accounts: [HOSTS] }`)}
    ]
  }
  HOSTS {
    include ./hosts.conf
    imports: [
${list((kind, subject) => `{ ${kind}: { account: RANGER, subject: ${subject} } }`)}
    ]
  }
}
`;
}

export interface Placement {
  /** The name of the server's files, without an extension. */
  name: string;
  server: Server;
  peers: Server[];
  folder: string;
  storeFolder: string;
  jsDomain?: string;
}

export function serverConfig({ name, server, peers, folder, storeFolder, jsDomain }: Placement): string {
  const listen = (port: number): string =>
    quote(endpoint(isLoopback(server.address) ? server.address : '0.0.0.0', port));
  const path = (file: string): string => quote(join(folder, file));
  const identity = `cert_file: ${path(`${name}.crt`)}, key_file: ${path(`${name}.key`)}, timeout: 10`;

  const cluster = `
# Only a holder of a certificate from this fleet's authority can join.
cluster {
  name: sysranger
  listen: ${listen(server.clusterPort)}
  ${routesTo(peers)}
  tls { ${identity}, ca_file: ${path('ca.crt')}, verify: true }
}
`;
  return `server_name: ${quote(name)}
listen: ${listen(server.port)}
tls { ${identity} }
authorization { timeout: 10 }

jetstream {
  store_dir: ${quote(join(storeFolder, name))}${jsDomain ? `\n  domain: ${quote(jsDomain)}` : ''}
  # From nats-server 2.10 on, this makes what is acknowledged survive a power cut, at some cost in speed:
  # sync_interval: always
}
${peers.length > 0 ? cluster : ''}
include ./accounts.conf
`;
}
