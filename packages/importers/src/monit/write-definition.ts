import { LONGEST_TIMEOUT } from '@sysranger/grammar';
import type { Check } from './check.ts';
import { type Command, wordsWithIdentity } from './commands.ts';
import type { Settings } from './settings.ts';
import { commandText, literalArgument, wholePattern } from './write.ts';

/** The program that starts a missing daemon. */
export const startProgramOf = ({ programs }: Check): Command | undefined => programs.start ?? programs.restart;

function daemonCalls(check: Check): string[] {
  const identity =
    check.matching === undefined ? `pidfile(${literalArgument(check.target)})` : `cmd(${wholePattern(check.matching)})`;
  const start = startProgramOf(check);
  const { stop } = check.programs;
  if (!start || check.isPassive) return [identity];
  // `as` gives both programs one user, with that user's own groups.
  const { user } = start;
  const isShared = user && [start, stop ?? start].every((one) => one.user === user && (one.group ?? user) === user);
  const call = (name: string, command?: Command): string[] =>
    command ? [`${name}(${commandText(isShared ? command.words : wordsWithIdentity(command))})`] : [];
  return [identity, ...call('start', start), ...call('stop', stop), ...(isShared ? [`as(${user})`] : [])];
}

/** The lines of the `Daemon` or `Collector` block of a check, if it needs one. */
export function definitionOf(check: Check, settings: Settings): string[] {
  const { type, name, command, head } = check;
  if (type === 'process') return [`Daemon(${name}) {`, ...daemonCalls(check).map((call) => `  ${call}`), '}'];
  if (!command) return [];
  const timeout = command.timeout ?? settings.programTimeout ?? Infinity;
  if (timeout > LONGEST_TIMEOUT) head.differs(`a program that is checked gets ${LONGEST_TIMEOUT} seconds at most`);
  const calls = `command(${commandText(wordsWithIdentity(command))}) format(status) timeout(${Math.min(timeout, LONGEST_TIMEOUT)}s)`;
  return [`Collector(${name}) { ${calls} }`];
}
