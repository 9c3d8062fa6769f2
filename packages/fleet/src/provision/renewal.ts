import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROLES } from '@sysranger/bus/nats';
import { InputError } from '@sysranger/protocol';
import { replaceFile } from '@sysranger/state';
import { createAuthority, isSignedBy, splitCertificates } from './certificates.ts';
import { type FleetDirectory, type Holder, serverName } from './fleet-directory.ts';
import type { Manifest, Server } from './manifest.ts';
import { renewKey, withoutFormerKeys } from './server-config.ts';

// A renewal has no outage because old and new are both accepted until it is finished, and because a service reads its
// credentials again each time that it connects. Each function returns the files that it changed.

function holdersOf({ hosts }: Manifest): Holder[] {
  return [...ROLES.map((role) => ({ role })), ...hosts.map(({ name }) => ({ role: 'host' as const, host: name }))];
}

export async function renewCertificates(directory: FleetDirectory): Promise<string[]> {
  const manifest = directory.load();
  for (const server of manifest.servers) await directory.certifyServer(manifest, server);
  return manifest.servers.flatMap((server) =>
    ['crt', 'key'].map((end) => join(directory.folder, `${serverName(manifest, server)}.${end}`)),
  );
}

/** `names` are roles and hosts; without any, every key is renewed. */
export async function renewKeys(directory: FleetDirectory, names: string[]): Promise<string[]> {
  const manifest = directory.load();
  const nameOf = ({ role, host }: Holder): string => host ?? role;
  const holders = holdersOf(manifest).filter((one) => names.length === 0 || names.includes(nameOf(one)));
  const unknown = names.filter((name) => !holders.some((one) => nameOf(one) === name));
  if (unknown.length > 0)
    throw new InputError(`the fleet has no role or host ${unknown.join(', ')}, so no key was renewed`);
  let accounts = directory.read('accounts.conf');
  const missing = ROLES.find((role) => holders.some((one) => one.role === role) && !renewKey(accounts, role, ''));
  if (missing)
    throw new InputError(
      `accounts.conf has no comment "# ${missing}" with that user on the next line, so no key was renewed`,
    );

  for (const holder of holders) {
    const key = await directory.issue(manifest, holder);
    const host = manifest.hosts.find(({ name }) => name === holder.host);
    if (host) {
      host.formerKeys = [...(host.formerKeys ?? []), host.key];
      host.key = key;
    }
    if (holder.role !== 'host') accounts = renewKey(accounts, holder.role, key) ?? accounts;
  }
  await directory.write('accounts.conf', accounts);
  await directory.save(manifest);
  return [...serverLists(directory), ...holders.map((one) => directory.pathOf(one))];
}

const serverLists = ({ folder }: FleetDirectory): string[] =>
  ['accounts.conf', 'hosts.conf'].map((name) => join(folder, name));

/** Makes these the authorities that servers and clients trust. Every key stays as it is. */
async function trust(directory: FleetDirectory, authorities: string): Promise<string[]> {
  const paths = holdersOf(directory.load()).map((holder) => directory.pathOf(holder));
  const files = paths.map((path) => {
    try {
      return [path, { ...JSON.parse(readFileSync(path, 'utf8').trim()), ca: authorities }] as const;
    } catch {
      throw new InputError(
        `${path} is missing or damaged, so nothing was changed; put it back, or run "sysranger fleet renew keys"`,
      );
    }
  });
  for (const [path, credentials] of files) await replaceFile(path, `${JSON.stringify(credentials, null, 2)}\n`);
  await directory.write('ca.crt', authorities);
  return [join(directory.folder, 'ca.crt'), ...paths];
}

/** Adds a new authority, which is trusted beside the old one and signs all later certificates. */
export async function renewAuthority(directory: FleetDirectory): Promise<string[]> {
  const { cert, key } = await createAuthority();
  const changed = await trust(directory, cert + directory.read('ca.crt'));
  await directory.write('ca.key', key);
  return changed;
}

/** Withdraws the former keys and authorities. */
export async function finishRenewal(directory: FleetDirectory): Promise<string[]> {
  const manifest = directory.load();
  const [newest = '', ...former] = splitCertificates(directory.read('ca.crt'));
  const isOutdated = (server: Server): boolean =>
    !isSignedBy(directory.read(`${serverName(manifest, server)}.crt`), newest);
  if (former.length > 0 && manifest.servers.some(isOutdated))
    throw new InputError(
      'the servers\' certificates are still from the old authority; run "sysranger fleet renew certificates" first',
    );
  const trusted = former.length > 0 ? await trust(directory, newest) : [];
  const accounts = directory.read('accounts.conf');
  if (accounts === withoutFormerKeys(accounts) && !manifest.hosts.some(({ formerKeys }) => formerKeys)) return trusted;
  await directory.write('accounts.conf', withoutFormerKeys(accounts));
  await directory.save({ ...manifest, hosts: manifest.hosts.map(({ name, key }) => ({ name, key })) });
  return [...serverLists(directory), ...trusted];
}
