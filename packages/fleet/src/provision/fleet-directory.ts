import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isMissing, refuseNewerFormat, replaceFile } from '@sysranger/bus';
import { type FleetCredentials, issueCredentials, ROLES } from '@sysranger/bus/nats';
import { InputError, subjectToken } from '@sysranger/protocol';
import { createAuthority, SERVER_NAME } from './certificates.ts';
import type { Manifest, Server } from './manifest.ts';
import { accountsConfig, hostsConfig, serverConfig } from './server-config.ts';

const VERSION = 1;
const MAX_FILE_NAME = 240;
const OUR_FILES = /^(fleet\.json|ca\.(crt|key)|(accounts|hosts|nats(-\d+)?)\.(conf|crt|key)|\w+\.creds)$/;

/** The directory that holds a fleet's server configuration and credentials. All of it is private to its owner. */
export class FleetDirectory {
  constructor(readonly folder: string) {}

  /** Returns the path of each server's configuration. */
  async init(servers: Server[], storeFolder: string): Promise<string[]> {
    const { folder } = this;
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const names = servers.map((_, i) => (servers.length === 1 ? 'nats' : `nats-${i + 1}`));
    const inTheWay = readdirSync(folder).find((name) => OUR_FILES.test(name));
    if (inTheWay)
      throw new InputError(
        `${folder} already has ${inTheWay}, and new keys would shut out its fleet; choose another directory`,
      );

    const authority = await createAuthority();
    await this.write('ca.crt', authority.cert);
    await this.write('ca.key', authority.key);
    for (const [i, server] of servers.entries()) {
      const [name = '', { cert, key }] = [names[i], await authority.certify(server.address)];
      const peers = servers.filter((other) => other !== server);
      await this.write(`${name}.crt`, cert);
      await this.write(`${name}.key`, key);
      await this.write(`${name}.conf`, serverConfig({ name, server, peers, folder, storeFolder }));
    }
    const keys = { evaluator: '', notifier: '', operator: '' };
    for (const role of ROLES) keys[role] = await this.issue(join(folder, `${role}.creds`), { role });
    await this.write('accounts.conf', accountsConfig(keys));
    await this.save({ version: VERSION, servers, hosts: [] });
    return names.map((name) => join(folder, `${name}.conf`));
  }

  /** The path of a host's credentials file. The name is escaped, but "www1.example.org" keeps its dots. */
  credentialsOf(host: string): string {
    const name = subjectToken(host).replace(/(?<!^)%2E/g, '.');
    if (name.length > MAX_FILE_NAME) throw new InputError(`the host name "${host}" is too long`);
    return join(this.folder, 'hosts', `${name}.creds`);
  }

  /** Adds all of the hosts, or none if any name is refused. */
  async addHosts(names: string[]): Promise<void> {
    const manifest = this.load();
    const known = new Set(manifest.hosts.map(({ name }) => name));
    for (const name of names) {
      this.credentialsOf(name);
      if (known.size === known.add(name).size)
        throw new InputError(`${name} is in the fleet already, so no host was added; for a new key, remove it first`);
    }
    for (const name of names)
      manifest.hosts.push({ name, key: await this.issue(this.credentialsOf(name), { role: 'host', host: name }) });
    await this.save(manifest);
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
    const isHost = (host?: Manifest['hosts'][0]): boolean => typeof host?.name === 'string' && /^U\w+$/.test(host.key);
    if (Array.isArray(manifest?.servers) && Array.isArray(manifest.hosts) && manifest.hosts.every(isHost))
      return manifest;
    throw new InputError(`${path} is damaged`);
  }

  private async save(manifest: Manifest): Promise<void> {
    await this.write('hosts.conf', hostsConfig(manifest.hosts));
    await this.write('fleet.json', `${JSON.stringify(manifest, null, 2)}\n`);
  }

  private async issue(path: string, about: Pick<FleetCredentials, 'role' | 'host'>): Promise<string> {
    const ca = readFileSync(join(this.folder, 'ca.crt'), 'utf8');
    const { text, key } = issueCredentials({ ...about, ca, serverName: SERVER_NAME });
    await replaceFile(path, text);
    return key;
  }

  private write(name: string, text: string): Promise<void> {
    return replaceFile(join(this.folder, name), text);
  }
}
