import { type CommandOptions, type CommandResult, defaultPath, findProgram, runCommand } from './command.ts';
import { isKeptFromSwap } from './systemd/cgroup.ts';
import { inScope } from './systemd/scope.ts';
import { requireTrustedCommand } from './trust.ts';

const INHERITED_VARIABLES = ['HOME', 'USER', 'LOGNAME', 'LANG', 'LC_ALL', 'TZ'];

/** The environment for the programs that rules name. It is minimal, so it has none of the monitor's secrets. */
export function plainEnvironment(path?: string): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(INHERITED_VARIABLES.map((key) => [key, process.env[key]])),
    PATH: path ?? defaultPath(),
  };
}

/** Runs a program that the rules name. Throws if it is missing, or if we are root and another user could replace it. */
export function runSiteProgram(
  words: readonly string[],
  path: string | undefined,
  { ownScope, ...options }: Omit<CommandOptions, 'env'> & { ownScope?: boolean },
): Promise<CommandResult> {
  const [name = '', ...args] = words;
  const program = findProgram(name, path);
  if (!program) throw new Error(`there is no program ${name}`);
  requireTrustedCommand(words, path);
  const prefix = ownScope && isKeptFromSwap() ? inScope(program).prefix : [];
  return runCommand([...prefix, program, ...args], { ...options, env: plainEnvironment(path) });
}
