import { argument, checkCount, literal, readPath } from '../catalogue/arguments.ts';
import { readWords } from '../catalogue/commands.ts';
import type { Scope, Signature } from '../catalogue/entry.ts';
import { selections } from '../catalogue/selections.ts';
import { Mistake, type Report, suggest } from '../parse/diagnostics.ts';
import type { BlockSyntax, Call } from '../parse/syntax.ts';
import { matcherFor } from '../program/patterns.ts';
import type { Daemon } from '../program/program.ts';
import type { Selection } from '../program/test-kinds.ts';
import { readName } from './block-name.ts';
import { isNarrow } from './broad-kills.ts';

/** The selections of a process that a `Daemon` block takes. */
export const DAEMON_SELECTIONS = ['name', 'cmd', 'exe', 'user', 'group', 'parent', 'cgroup'];

function readUser(call: Call): string {
  const given = argument(call);
  if (/^\w[\w.@-]*\$?$/.test(given.text)) return given.text;
  throw new Mistake(given, 'this is not the name of a user', 'Write one account, as in as(shop).');
}

function readVariables({ args }: Call): Record<string, string> {
  const entries = args.map((given) => {
    const [, name, value = ''] = /^([a-z_]\w*)=(.*)$/is.exec(literal(given)) ?? [];
    if (name) return [name, /^["'“‘](.*)["'”’]$/s.exec(value)?.[1] ?? value];
    throw new Mistake(
      given,
      'this does not set a variable',
      "Write env(PORT=8080), and quote one that has a comma: env('HOSTS=a,b').",
    );
  });
  return Object.fromEntries(entries);
}

interface Part extends Signature {
  read(call: Call, report: Report, daemon: Daemon): Partial<Daemon>;
}

/** What a `Daemon` block takes besides selections. */
export const daemonParts: Record<string, Part> = {
  pidfile: {
    usage: 'pidfile(path)',
    takes: [1, 1],
    help: 'The daemon is the process that this file names, with its descendants.',
    read: (call) => ({ pidfile: readPath(argument(call)) }),
  },
  start: {
    usage: 'start(command)',
    takes: [1, Infinity],
    help: 'What `restart` runs to start it, without a shell. It may stay in the foreground.',
    read: (call, report) => ({ start: readWords(call, report) }),
  },
  stop: {
    usage: 'stop(command)',
    takes: [1, Infinity],
    help: "What `restart` runs first. Without it, the daemon's processes are killed.",
    read: (call, report) => ({ stop: readWords(call, report) }),
  },
  as: {
    usage: 'as(user)',
    takes: [1, 1],
    help: "`start` and `stop` run as this user, with the user's groups and home.",
    read: (call) => ({ user: readUser(call) }),
  },
  dir: {
    usage: 'dir(path)',
    takes: [1, 1],
    help: 'The directory in which they run. The default is `/`.',
    read: (call) => ({ dir: readPath(argument(call)) }),
  },
  env: {
    usage: 'env(NAME=value…)',
    takes: [1, Infinity],
    help: 'More variables for their environment.',
    read: (call, _, { env }) => ({ env: { ...env, ...readVariables(call) } }),
  },
};

/** Whether a `user(…)` selection leaves out root, so that what it selects must belong to someone else. */
export function excludesRoot({ field, idField, patterns }: Selection): boolean {
  if (field !== 'user' && idField !== 'uid') return false;
  const takesRoot = ({ text }: { text: string }): boolean => text === '0' || matcherFor('regex', text)('root');
  const wanted = patterns.filter(({ negated }) => !negated);
  return patterns.some((one) => one.negated && takesRoot(one)) || (wanted.length > 0 && !wanted.some(takesRoot));
}

function checkDaemon(name: string, { head, calls }: BlockSyntax, scope: Scope): Daemon {
  const { report } = scope;
  const daemon: Daemon = { name, selections: [], env: {} };
  const given = new Map<string, Call>();
  for (const call of calls.filter(({ broken }) => !broken)) {
    report.attempt(() => {
      const word = call.word.text.toLowerCase();
      const selection = DAEMON_SELECTIONS.includes(word) ? selections[word] : undefined;
      const part = Object.hasOwn(daemonParts, word) ? daemonParts[word] : undefined;
      if (part && word !== 'env' && given.has(word))
        throw new Mistake(call, `this daemon already has its ${word}`, 'Remove one of the two.');
      given.set(word, call);
      if (selection) {
        checkCount(call, selection);
        daemon.selections.push(selection.read(call, scope).test as Selection);
      } else if (part) {
        checkCount(call, part);
        Object.assign(daemon, part.read(call, report, daemon));
      } else {
        const known = [...DAEMON_SELECTIONS, ...Object.keys(daemonParts)];
        throw new Mistake(call.word, `a daemon has no "${call.word.text}"`, suggest(word, known));
      }
    });
  }

  for (const word of given.has('start') ? [] : ['stop', 'as', 'dir', 'env']) {
    const call = given.get(word);
    const hint = 'Add start(…), or remove this. Without start, restart uses the unit or init script.';
    if (call) report.error(call, `${word} has no effect, since this daemon has no start`, hint);
  }
  const picksOut = (test: Selection): boolean =>
    isNarrow({ ...test, patterns: test.patterns.filter(({ negated }) => !negated) });
  if (daemon.selections.length > 0 && !daemon.pidfile && !daemon.selections.some(picksOut))
    report.error(
      head,
      'this selects nearly every process',
      'Say what the daemon is, with pidfile(…), cmd(…), exe(…) or name(…).',
    );
  if (daemon.start && !given.has('as') && daemon.selections.some(excludesRoot))
    report.warn(
      given.get('start') ?? head,
      'this starts the daemon as root, but its processes belong to another user',
      'Add as(…) with that user. If the program changes its user by itself, write as(root).',
    );
  return daemon;
}

/** By name in lower case. */
export function checkDaemons(blocks: BlockSyntax[], scope: Omit<Scope, 'collector' | 'kind'>): Map<string, Daemon> {
  const taken = new Map<string, Call>();
  return new Map(
    blocks.flatMap((block): [string, Daemon][] => {
      const name = readName(block.head, taken, scope.report);
      return name
        ? [[name.toLowerCase(), checkDaemon(name, block, { ...scope, collector: 'process', kind: 'process' })]]
        : [];
    }),
  );
}
