import { join } from 'node:path';
import { inboxOf, KV_BUCKETS, type ROLES } from '@sysranger/bus/nats';
import { hostSubject } from '@sysranger/protocol';
import { endpoint, type Manifest, type Server } from './manifest.ts';

type Role = (typeof ROLES)[number];

const kv = (...buckets: (keyof typeof KV_BUCKETS)[]): string[] => buckets.map((name) => `$KV.${KV_BUCKETS[name]}.>`);
const TROUBLE_SUBJECTS = ['ranger.troubles.>', 'ranger.rejects.>'];

/** What each role may publish, besides calls of JetStream's API. */
const RIGHTS: Record<Role, string[]> = {
  evaluator: ['ranger.verdicts.>', ...TROUBLE_SUBJECTS, '$JS.ACK.>', ...kv('memory')],
  notifier: [
    'ranger.commands.>',
    'ranger.observations.>',
    'ranger.ledger',
    'ranger.history',
    'ranger.repeats',
    ...TROUBLE_SUBJECTS,
    ...kv('hosts', 'memory'),
  ],
  operator: ['ranger.observations.>', ...kv('silences', 'resets', 'hosts')],
};
const FROM_HOSTS = ['ranger.observations.>', 'ranger.outcomes.*', 'ranger.troubles.*'];
const TO_HOSTS = 'ranger.commands.*';

const quote = (text: string): string => JSON.stringify(text);
const isLoopback = (address: string): boolean => /^(localhost|127\.[\d.]+|::1)$/.test(address);

function user(key: string, publish: string[], subscribe: string[]): string {
  const allow = (subjects: string[]): string => `{ allow: [${subjects.map(quote).join(', ')}] }`;
  return `{ nkey: ${quote(key)}, permissions: { publish: ${allow(publish)}, subscribe: ${allow(subscribe)} } }`;
}

export function hostsConfig(hosts: Manifest['hosts']): string {
  const users = hosts.map(({ name, key }) => {
    const publish = [
      `${hostSubject('observations', name)}.*`,
      hostSubject('outcomes', name),
      hostSubject('troubles', name),
    ];
    return `  ${user(key, publish, [hostSubject('commands', name), `${inboxOf(name)}.>`])}\n`;
  });
  return `# "sysranger fleet add-host" and "remove-host" write this file anew from fleet.json.\nusers: [\n${users.join('')}]\n`;
}

export function accountsConfig(keys: Record<Role, string>): string {
  const users = Object.entries(RIGHTS).map(
    ([role, rights]) => `      # ${role}\n      ${user(keys[role as Role], ['$JS.API.>', ...rights], ['_INBOX.>'])}`,
  );
  const sharedSubjects = [...FROM_HOSTS.map((subject) => ['service', subject]), ['stream', TO_HOSTS]];
  const list = (item: (kind: string, subject: string) => string): string =>
    sharedSubjects.map(([kind = '', subject = '']) => `      ${item(kind, quote(subject))}`).join('\n');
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
}

export function serverConfig({ name, server, peers, folder, storeFolder }: Placement): string {
  const listen = (port: number): string =>
    quote(endpoint(isLoopback(server.address) ? server.address : '0.0.0.0', port));
  const path = (file: string): string => quote(join(folder, file));
  const identity = `cert_file: ${path(`${name}.crt`)}, key_file: ${path(`${name}.key`)}, timeout: 10`;
  const routes = peers.map(({ address, clusterPort }) => quote(`nats-route://${endpoint(address, clusterPort)}`));
  const cluster = `
# Only a holder of a certificate from this fleet's authority can join.
cluster {
  name: sysranger
  listen: ${listen(server.clusterPort)}
  routes: [${routes.join(', ')}]
  tls { ${identity}, ca_file: ${path('ca.crt')}, verify: true }
}
`;
  return `server_name: ${quote(name)}
listen: ${listen(server.port)}
tls { ${identity} }
authorization { timeout: 10 }

jetstream {
  store_dir: ${quote(join(storeFolder, name))}
  # From nats-server 2.10 on, this makes what is acknowledged survive a power cut, at some cost in speed:
  # sync_interval: always
}
${peers.length > 0 ? cluster : ''}
include ./accounts.conf
`;
}
