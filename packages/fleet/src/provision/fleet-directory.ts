import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type FleetAddress, type FleetCredentials, issueCredentials, ROLES } from '@sysranger/bus/nats';
import { DOMAIN_NAME, errorText, FLEET_NAME, InputError, subjectToken } from '@sysranger/protocol';
import { isMissing, refuseNewerFormat, replaceFile } from '@sysranger/state';
import { certify, createAuthority, SERVER_NAME } from './certificates.ts';
import type { Manifest, Server } from './manifest.ts';
import { accountsConfig, hostsConfig, serverConfig, storeFolderOf, withRoutes } from './server-config.ts';

const VERSION = 1;
const MAX_FILE_NAME = 240;
const OUR_FILES = /^(fleet\.json|ca\.(crt|key)|(accounts|hosts|nats(-\d+)?)\.(conf|crt|key)|\w+\.creds)$/;

/** Who holds a credentials file. */
export type Holder = Pick<FleetCredentials, 'role' | 'host'>;

/** The name of a server's files, without an extension. */
export function serverName({ servers }: Manifest, server: Server): string {
  return servers.length === 1 ? 'nats' : `nats-${servers.indexOf(server) + 1}`;
}

/** The directory that holds a fleet's server configuration and credentials. All of it is private to its owner. */
export class FleetDirectory {
  constructor(readonly folder: string) {}

  /** Returns the path of each server's configuration. */
  async init(servers: Server[], storeFolder: string, address: FleetAddress = {}): Promise<string[]> {
    const { folder } = this;
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const manifest: Manifest = { version: VERSION, messages: 2, ...address, servers, hosts: [] };
    const inTheWay = readdirSync(folder).find((name) => OUR_FILES.test(name));
    if (inTheWay)
      throw new InputError(
        `${folder} already has ${inTheWay}, and new keys would shut out its fleet; choose another directory`,
      );

    const authority = await createAuthority();
    await this.write('ca.crt', authority.cert);
    await this.write('ca.key', authority.key);
    const configs: string[] = [];
    for (const server of servers) configs.push(await this.writeServer(manifest, server, storeFolder));
    const keys = { evaluator: '', notifier: '', operator: '' };
    for (const role of ROLES) keys[role] = await this.issue(manifest, { role });
    await this.write('accounts.conf', accountsConfig(keys, address));
    await this.save(manifest);
    return configs;
  }

  /** Adds a server to a cluster, and a route to it to the others. Returns the path of its configuration. */
  async addServer(server: Server, storeFolder?: string): Promise<string> {
    const manifest = this.load();
    const { servers } = manifest;
    if (servers.length === 1)
      throw new InputError(
        'this fleet has a single server, and NATS cannot turn its streams into those of a cluster; run "fleet init" with three servers',
      );
    const configs = servers.map((one) => this.read(`${serverName(manifest, one)}.conf`));
    const store = storeFolder ?? storeFolderOf(configs[0] ?? '');
    if (!store) throw new InputError('nats-1.conf does not say where the servers keep their streams; give --store-dir');
    servers.push(server);
    const path = await this.writeServer(manifest, server, store);
    for (const [i, config] of configs.entries())
      await this.write(
        `nats-${i + 1}.conf`,
        withRoutes(
          config,
          servers.filter((_, j) => j !== i),
        ),
      );
    await this.save(manifest);
    return path;
  }

  /** Gives a server a new key, and a certificate from the newest authority. */
  async certifyServer(manifest: Manifest, server: Server): Promise<void> {
    const { cert, key } = await certify(this.read('ca.key'), server.address).catch((error) => {
      throw error instanceof InputError ? error : new InputError(`${join(this.folder, 'ca.key')} is damaged`);
    });
    await this.write(`${serverName(manifest, server)}.crt`, cert);
    await this.write(`${serverName(manifest, server)}.key`, key);
  }

  pathOf({ role, host }: Holder): string {
    return host === undefined ? join(this.folder, `${role}.creds`) : this.credentialsOf(host);
  }

  /** The path of a host's credentials file. The name is escaped, but "www1.example.org" keeps its dots. */
  credentialsOf(host: string): string {
    const name = subjectToken(host).replace(/(?<!^)%2E/g, '.');
    if (name.length > MAX_FILE_NAME) throw new InputError(`the host name "${host}" is too long`);
    return join(this.folder, 'hosts', `${name}.creds`);
  }

  /** Adds the hosts that are new, or none if any name is refused. Returns those that the fleet had already. */
  async addHosts(names: string[]): Promise<string[]> {
    const manifest = this.load();
    const known = new Set(manifest.hosts.map(({ name }) => name));
    for (const name of names) this.credentialsOf(name);
    for (const name of new Set(names))
      if (!known.has(name))
        manifest.hosts.push({ name, key: await this.issue(manifest, { role: 'host', host: name }) });
    await this.save(manifest);
    return [...new Set(names)].filter((name) => known.has(name));
  }

  async removeHosts(names: string[]): Promise<void> {
    const manifest = this.load();
    const unknown = names.filter((name) => !manifest.hosts.some((host) => host.name === name));
    if (unknown.length > 0) throw new InputError(`the fleet has no host ${unknown.join(', ')}, so none was removed`);
    await this.save({ ...manifest, hosts: manifest.hosts.filter(({ name }) => !names.includes(name)) });
    for (const name of names) rmSync(this.credentialsOf(name), { force: true });
  }

  load(): Manifest {
    const path = join(this.folder, 'fleet.json');
    let manifest: Manifest | undefined;
    try {
      manifest = JSON.parse(readFileSync(path, 'utf8').trim());
    } catch (error) {
      if (isMissing(error))
        throw new InputError(
          `${this.folder} holds no fleet; run "sysranger fleet init", or name its directory with --dir`,
        );
      if (!(error instanceof SyntaxError)) throw error;
    }
    refuseNewerFormat(path, manifest?.version, VERSION);
    const isHost = (host?: Manifest['hosts'][0]): boolean =>
      typeof host?.name === 'string' && [host.key, host.formerKeys ?? []].flat().every((key) => /^U\w+$/.test(key));
    const isNamedWell = FLEET_NAME.test(manifest?.fleet ?? 'none') && DOMAIN_NAME.test(manifest?.jsDomain ?? 'none');
    if (
      isNamedWell &&
      Array.isArray(manifest?.servers) &&
      Array.isArray(manifest.hosts) &&
      manifest.hosts.every(isHost)
    )
      return manifest;
    throw new InputError(`${path} is damaged`);
  }

  async save(manifest: Manifest): Promise<void> {
    await this.write('hosts.conf', hostsConfig(manifest));
    await this.write('fleet.json', `${JSON.stringify(manifest, null, 2)}\n`);
  }

  /** Writes new credentials, and returns their public key. */
  async issue({ fleet, jsDomain, messages }: Manifest, holder: Holder): Promise<string> {
    const { text, key } = issueCredentials({
      ...holder,
      messages,
      fleet,
      jsDomain,
      ca: this.read('ca.crt'),
      serverName: SERVER_NAME,
    });
    await replaceFile(this.pathOf(holder), text);
    return key;
  }

  read(name: string): string {
    try {
      return readFileSync(join(this.folder, name), 'utf8');
    } catch (error) {
      throw new InputError(
        `cannot read ${join(this.folder, name)}: ${isMissing(error) ? 'it is not there' : errorText(error)}`,
      );
    }
  }

  private async writeServer(manifest: Manifest, server: Server, storeFolder: string): Promise<string> {
    const { folder } = this;
    const { jsDomain } = manifest;
    const name = serverName(manifest, server);
    const peers = manifest.servers.filter((other) => other !== server);
    await this.certifyServer(manifest, server);
    await this.write(`${name}.conf`, serverConfig({ name, server, peers, folder, storeFolder, jsDomain }));
    return join(folder, `${name}.conf`);
  }

  write(name: string, text: string): Promise<void> {
    return replaceFile(join(this.folder, name), text);
  }
}
