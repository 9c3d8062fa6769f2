import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * The hosts that `fleet add-host` has given credentials. Only the fleet's directory lists them. That is `dir`, or else
 * the directory of the credentials. Undefined if neither is given or is a fleet's.
 */
export async function enrolledHosts({ dir, creds }: { dir?: string; creds?: string }): Promise<string[] | undefined> {
  const beside = creds && existsSync(join(dirname(creds), 'fleet.json')) ? dirname(creds) : undefined;
  const folder = dir ?? beside;
  if (folder === undefined) return undefined;
  const { FleetDirectory } = await import('@sysranger/fleet/provision');
  try {
    return new FleetDirectory(folder).load().hosts.map(({ name }) => name);
  } catch (error) {
    // The directory is private to its owner, who need not be the one that asks.
    if (dir === undefined) return undefined;
    throw error;
  }
}
