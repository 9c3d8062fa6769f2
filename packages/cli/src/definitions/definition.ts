import type { Option } from 'commander';
import type { CommonOptions } from '../options.ts';

/** A command takes its arguments and then its options, and returns the exit status. */
// biome-ignore lint/suspicious/noExplicitAny: commander hands each command the arguments that were declared for it
type Action = (...args: any[]) => Promise<number>;

export interface Definition {
  usage: string;
  summary: string;
  example: string;
  common: (keyof CommonOptions)[];
  /** Of the common flags, those that must be given. */
  required?: (keyof CommonOptions)[];
  options?: Option[];
  /** Imports the command's code when it is run, so that no command's start-up pays for loading the others. */
  load?(): Promise<Action>;
  subcommands?: Definition[];
}

export const BUS_FLAGS: Definition['common'] = ['nats', 'creds', 'tlsCa', 'fleet', 'jsDomain'];
export const ENDPOINT_FLAGS: Definition['common'] = ['listen', 'tokenFile', 'requireToken', 'allowHost', 'heartbeat'];
