import { Untranslatable } from '../untranslatable.ts';
import type { Statement } from './statement.ts';
import { runArgument } from './write.ts';

/** A program that Monit runs: `"/bin/x -y" as uid shop and gid shop with timeout 60 seconds`. */
export interface Command {
  words: string[];
  user?: string;
  group?: string;
  timeout?: number;
}

export function readCommand(statement: Statement): Command {
  statement.take('=');
  const command: Command = { words: statement.command() };
  if (command.words[0]?.startsWith('.'))
    statement.differs('a relative path is taken from the directory of the rules file');
  for (;;) {
    if (statement.take('uid')) command.user = statement.value('a user');
    else if (statement.take('gid')) command.group = statement.value('a group');
    else if (statement.take('timeout')) command.timeout = statement.seconds();
    else break;
  }
  // Refuse it here, in its own statement, and not in each rule that would run it.
  wordsWithIdentity(command);
  return command;
}

/** The command, after a program that gives it its user and group if it has any. */
export function wordsWithIdentity({ words, user = 'root', group }: Command): string[] {
  const isRoot = (name: string): boolean => name === 'root' || name === '0';
  if (isRoot(user) && isRoot(group ?? 'root')) return words;
  // runuser takes only names, and setpriv cannot look up a user's own group.
  if (![user, group].some((name) => /^\d+$/.test(name ?? '')))
    return ['runuser', '-u', user, ...(group ? ['-g', group] : []), '--', ...words];
  if (!group) throw new Untranslatable('a uid that is a number needs a gid too; add one, or write the name');
  return ['setpriv', `--reuid=${user}`, `--regid=${group}`, '--clear-groups', '--', ...words];
}

export const runCall = (command: Command): string => `run(${wordsWithIdentity(command).map(runArgument).join(', ')})`;
