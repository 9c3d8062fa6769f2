import { existsSync } from 'node:fs';
import { Accounts } from './accounts/accounts.ts';
import { PortableSource } from './portable-source.ts';
import { ProcfsSource } from './procfs/source.ts';
import type { HostSource } from './source.ts';

export interface Host {
  source: HostSource;
  accounts: Accounts;
}

/** `procfs` is a tree to read in place of /proc, or false to do without /proc even where there is one. */
export function openHost(procfs?: string | false): Host {
  const accounts = new Accounts();
  const hasProc =
    procfs === undefined
      ? process.platform === 'linux' && ['/proc/self/stat', '/proc/1/stat'].some(existsSync)
      : procfs !== false;
  return { accounts, source: hasProc ? new ProcfsSource(procfs || undefined) : new PortableSource(accounts) };
}
