import { statSync } from 'node:fs';
import { hostname } from 'node:os';
import type { HostContext } from '@sysranger/collectors';
import { describeFileError, openHost } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';
import { systemClock } from '@sysranger/runtime';
import type { HostOptions } from './options.ts';

export function thisHost({ procfs, host }: HostOptions): HostContext {
  try {
    if (procfs && !statSync(procfs).isDirectory()) throw new Error('it is not a directory');
  } catch (error) {
    throw new InputError(`cannot read --procfs ${procfs}: ${describeFileError(error)}`);
  }
  return { ...openHost(procfs), hostName: host ?? hostname(), clock: systemClock };
}
