import { join, resolve } from 'node:path';
import { endpoint, FleetDirectory, parseServer, type Server, urlOf } from '@sysranger/fleet/provision';
import { describeFileError, lockDirectory } from '@sysranger/host';
import { InputError, printable, UsageError } from '@sysranger/protocol';
import { print, terminal } from '../terminal.ts';

const RELOAD_HINT = 'each server needs the new hosts.conf, and then SIGHUP';

function readServers(given: string[]): Server[] {
  const servers = given.map((text) => {
    const server = parseServer(text.trim().replace(/^(tls|nats):\/\//, ''));
    if (!server)
      throw new UsageError(`--server takes a name or an address, and maybe a port, and "${text}" is not that`);
    return server;
  });
  if (servers.length === 2) throw new UsageError('a cluster of two stops when either fails; give one server, or three');
  const endpoints = servers.flatMap(({ address, port, clusterPort }) => [
    endpoint(address, port),
    endpoint(address, clusterPort),
  ]);
  const clash = endpoints.find((end, i) => endpoints.indexOf(end) !== i || Number(end.split(':').at(-1)) >= 2 ** 16);
  if (clash && servers.length > 1)
    throw new UsageError(`${clash} cannot be used; write --server address:port:clusterport`);
  return servers;
}

export async function init(
  named: string | undefined,
  options: { dir: string; server?: string[]; storeDir?: string },
): Promise<number> {
  const folder = resolve(named ?? options.dir);
  const servers = readServers(options.server ?? ['127.0.0.1']);
  const storeFolder = resolve(options.storeDir ?? join(folder, 'data'));
  const configs = await new FleetDirectory(folder).init(servers, storeFolder).catch((error) => {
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
  await directory.addHosts(names);
  print(names.map((name) => printable(directory.credentialsOf(name))));
  terminal.info(RELOAD_HINT);
  return 0;
}

export async function removeHost(names: string[], { dir }: { dir: string }): Promise<number> {
  await openLocked(dir).removeHosts(names);
  terminal.info(`${RELOAD_HINT}; "sysranger fleet retire" then stops reports of the silence`);
  return 0;
}
