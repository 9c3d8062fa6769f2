import { join, resolve } from 'node:path';
import { listHosts } from '@sysranger/actions';
import {
  endpoint,
  FleetDirectory,
  finishRenewal,
  parseServer,
  renewAuthority,
  renewCertificates,
  renewKeys,
  type Server,
  urlOf,
} from '@sysranger/fleet/provision';
import { describeFileError, lockDirectory } from '@sysranger/host';
import { InputError, printable, UsageError } from '@sysranger/protocol';
import { print, terminal } from '../terminal.ts';

const RELOAD_HINT = 'each server needs the new hosts.conf, and then SIGHUP';

function readServers(given: string[], known: Server[] = []): Server[] {
  const added = given.map((text) => {
    const server = parseServer(text.trim().replace(/^(tls|nats):\/\//, ''));
    if (!server) throw new UsageError(`a server is a name or an address, and maybe a port, and "${text}" is not that`);
    return server;
  });
  const servers = [...known, ...added];
  if (added.length === 2) throw new UsageError('a cluster of two stops when either fails; give one server, or three');
  const endpoints = servers.flatMap(({ address, port, clusterPort }) => [
    endpoint(address, port),
    endpoint(address, clusterPort),
  ]);
  const clash = endpoints.find((end, i) => endpoints.indexOf(end) !== i || Number(end.split(':').at(-1)) >= 2 ** 16);
  if (clash && servers.length > 1)
    throw new UsageError(`${clash} cannot be used; write a server as address:port:clusterport`);
  return added;
}

export async function init(
  named: string | undefined,
  options: { dir: string; server?: string[]; storeDir?: string; fleet?: string; jsDomain?: string },
): Promise<number> {
  const folder = resolve(named ?? options.dir);
  const servers = readServers(options.server ?? ['127.0.0.1']);
  const storeFolder = resolve(options.storeDir ?? join(folder, 'data'));
  const { fleet, jsDomain } = options;
  const configs = await new FleetDirectory(folder).init(servers, storeFolder, { fleet, jsDomain }).catch((error) => {
    throw error instanceof InputError
      ? error
      : new InputError(`cannot write to ${folder}: ${describeFileError(error)}`);
  });
  const start = (role: string, creds: string): string =>
    `  sysranger ${role} RULES --nats ${urlOf(servers)} --creds ${join(folder, creds)}.creds`;
  const lines = [
    `Wrote ${folder}. Next:`,
    `  sysranger fleet add-host NAME --dir ${folder}`,
    ...configs.map((config) => `  nats-server -c ${config}`),
    start('evaluator', 'evaluator'),
    start('notifier', 'notifier'),
    start('agent', 'hosts/NAME'),
  ];
  print(lines.map(printable));
  return 0;
}

/** Locks the fleet's directory, since two commands at once would each write a list that lacks the other's hosts. */
function openLocked(dir: string): FleetDirectory {
  const directory = new FleetDirectory(resolve(dir));
  directory.load();
  if (lockDirectory(directory.folder) === 'busy')
    throw new InputError(`another sysranger is changing ${dir}; try again`);
  return directory;
}

export async function addHost(names: string[], { dir }: { dir: string }): Promise<number> {
  if (names.some((name) => !name.trim())) throw new UsageError('a host name cannot be empty');
  const directory = openLocked(dir);
  const known = await directory.addHosts(names);
  const remark = `${listHosts(known)} ${known.length > 1 ? 'are' : 'is'} in the fleet already; "sysranger fleet renew keys" gives a host a new key`;
  if (names.every((name) => known.includes(name))) throw new InputError(remark);
  if (known.length > 0) terminal.warn(remark);
  print(names.map((name) => printable(directory.credentialsOf(name))));
  terminal.info(RELOAD_HINT);
  return 0;
}

export async function removeHost(names: string[], { dir }: { dir: string }): Promise<number> {
  await openLocked(dir).removeHosts(names);
  terminal.info(`${RELOAD_HINT}; "sysranger fleet retire" then stops reports of the silence`);
  return 0;
}

export async function addServer(given: string, { dir, storeDir }: { dir: string; storeDir?: string }): Promise<number> {
  const directory = openLocked(dir);
  for (const server of readServers([given], directory.load().servers))
    print([printable(await directory.addServer(server, storeDir && resolve(storeDir)))]);
  terminal.info('start the new server with that file. The others need their own file again, and then SIGHUP');
  terminal.info(`from their next start, give the services --nats ${urlOf(directory.load().servers)}`);
  return 0;
}

const TO_SERVERS = 'copy them to the servers, and send each SIGHUP';

/** Each step of a renewal, and what the administrator does next with the files that it changed. */
const RENEWALS: Record<
  string,
  [step: (directory: FleetDirectory, names: string[]) => Promise<string[]>, next: string]
> = {
  certificates: [renewCertificates, TO_SERVERS],
  keys: [
    renewKeys,
    'first copy the .conf files to the servers, and send each SIGHUP. Then replace each .creds file where it is used, and run "sysranger fleet renew finish"',
  ],
  authority: [
    renewAuthority,
    'copy ca.crt to the servers, and send each SIGHUP. Replace each .creds file where it is used. Then run "sysranger fleet renew certificates", and after that "sysranger fleet renew finish"',
  ],
  finish: [
    finishRenewal,
    "copy the servers' files to them, and send each SIGHUP. Replace any .creds file where it is used",
  ],
};

export async function renew(what: string, names: string[], { dir }: { dir: string }): Promise<number> {
  const [step, next] = Object.hasOwn(RENEWALS, what) ? (RENEWALS[what] ?? []) : [];
  if (!step || !next)
    throw new UsageError(`"${what}" cannot be renewed; write one of ${Object.keys(RENEWALS).join(', ')}`);
  if (names.length > 0 && what !== 'keys') throw new UsageError('only "renew keys" takes the names of roles and hosts');
  const changed = await step(openLocked(dir), names);
  print(changed.map(printable));
  terminal.info(changed.length > 0 ? next : 'no renewal is under way');
  return 0;
}
