import { constants } from 'node:os';
import { collectorKinds, descriptionOf, fieldOf, hasProcesses, isBuiltIn } from '@sysranger/protocol';
import { Mistake, suggest } from '../parse/diagnostics.ts';
import type { Argument, Call } from '../parse/syntax.ts';
import {
  checkVariables,
  DERIVED_VARIABLES,
  fillTemplate,
  NOTICE_VARIABLES,
  parseTemplate,
  type Template,
  variablesOf,
} from '../program/template.ts';
import { argument, literal, readInteger } from './arguments.ts';
import { readProgram, readWords, refuseVariables } from './commands.ts';
import type { Scope } from './entry.ts';
import { type ActionOf, actionEntry } from './entry.ts';
import { readMeasure } from './measures.ts';
import { throttle } from './throttle.ts';

/** The process that `kill` or `signal` names, in place of the rule's own instance. */
export type Target = { kind: 'pid'; pid: number } | { kind: 'pidfile'; path: string } | { kind: 'name'; name: string };

/** `largest MEASURE` in place of a target: of the instance's own processes, the one with the most of this field. */
type Aim = { target?: Target; largest?: string };

const SIGNALS = Object.keys(constants.signals).map((name) => name.slice(3));
const HIGHEST_SIGNAL = 64;
const HIGHEST_PID = 2 ** 22;

/** Signals go by name, because their numbers differ between systems. */
function signalNamed(text: string): string | undefined {
  const name = text.toUpperCase().replace(/^-?(SIG)?/, '');
  return SIGNALS.find((signal) => signal === name);
}

function signalNumbered(text: string): string | undefined {
  const number = Math.abs(Number(text));
  return Object.entries(constants.signals)
    .find(([, known]) => known === number)?.[0]
    .slice(3);
}

function readTarget(call: Call, given: Argument | undefined, { collector, kind }: Scope): Target | undefined {
  const name = call.word.text.toLowerCase();
  if (!given) {
    if (hasProcesses(kind)) return undefined;
    throw new Mistake(
      call,
      `a ${collector} is not a process, so ${name} needs a target`,
      'Name a pid file or a process.',
    );
  }
  refuseVariables(given);
  const text = literal(given);
  const isNumber = /^[+-]?\d+$/.test(text);
  // Refuse `kill(9)` and `kill(TERM)`, which were meant as signals. A name counts as a signal only in capitals or after
  // "-", because a process may well be called "int" or "stop".
  const signal = isNumber ? signalNumbered(text) : /^-|^[A-Z\d]+$/.test(text) && signalNamed(text);
  if (signal || (isNumber && Number(text) <= HIGHEST_SIGNAL)) {
    const hint = `To send a signal, write signal(${signal || 'TERM'}). For TERM and then KILL, write kill.`;
    throw new Mistake(given, `"${text}" reads as a signal, but here it would be the process to ${name}`, hint);
  }
  if (isNumber) return { kind: 'pid', pid: readInteger(name, given, HIGHEST_SIGNAL + 1, HIGHEST_PID) };
  if (text.startsWith('/')) return { kind: 'pidfile', path: text };
  if (/[/*?[|]/.test(text)) {
    throw new Mistake(
      given,
      `"${text}" is not a target`,
      'Write a pid, the full path of a pid file, or an exact process name.',
    );
  }
  return { kind: 'name', name: text };
}

function readAim(call: Call, given: Argument | undefined, scope: Scope): Aim {
  const unquoted = given && !given.quoted ? given.text : '';
  const [, measure] = /^largest(?:\s+|\s*\(\s*)(\w+)\s*\)?$/i.exec(unquoted) ?? [];
  if (!given || !measure) return { target: readTarget(call, given, scope) };
  if (!descriptionOf(scope.kind).groupsProcessesBy) {
    const hint = `It works on a user or a daemon. In a process ruleset, write largest(${measure}) ${call.word.text}.`;
    throw new Mistake(given, `a ${scope.collector} has no processes to choose from`, hint);
  }
  return { largest: readMeasure({ ...given, text: measure }, 'process', false).field };
}

function readSignal(call: Call, scope: Scope): { signal: string } & Aim {
  const given = argument(call);
  const signal = signalNamed(given.text) ?? signalNumbered(given.text);
  if (!signal) throw new Mistake(given, `there is no signal "${given.text}"`, suggest(given.text, SIGNALS));
  return { signal: `SIG${signal}`, ...readAim(call, call.args[1], scope) };
}

function readRun(call: Call, scope: Scope): { program: string; args: Template[] } {
  const given = argument(call);
  const rest = call.args.slice(1);
  refuseVariables(given);
  if (!given.quoted && /\s/.test(given.text))
    throw new Mistake(
      given,
      'the program and its arguments need commas between them',
      'Write run(program, argument, …). Quote a path that has a space.',
    );
  const args = rest.map((one) => {
    checkVariables({ ...one, start: one.start + Number(one.quoted) }, [scope], scope.report);
    const template = parseTemplate(literal(one));
    // A service has a field `error`, which is in its snapshot.
    const ofNotices = isBuiltIn(scope.kind) ? NOTICE_VARIABLES.filter((name) => !fieldOf(scope.kind, name)) : [];
    const refused = [...DERIVED_VARIABLES, ...ofNotices, ...(descriptionOf(scope.kind).topOf ? ['top'] : [])];
    const derived = variablesOf(template).find((name) => refused.includes(name));
    if (derived)
      throw new Mistake(one, `run cannot take $${derived}`, 'Its arguments come from the snapshot alone. Use a field.');
    return template;
  });
  return { program: readProgram(literal(given), given, scope.report), args };
}

export const repairs = {
  nice: actionEntry({
    group: 'repair',
    usage: 'nice([n])',
    takes: [0, 1],
    help: 'Sets every thread to nice n (10 by default). It never raises a priority.',
    collectors: collectorKinds.filter(hasProcesses),
    read: ({ args: [given] }) => ({ kind: 'nice', nice: given ? readInteger('nice', given, 0, 19) : 10 }),
  }),
  kill: actionEntry({
    group: 'repair',
    usage: 'kill([target])',
    takes: [0, 1],
    help: 'Sends TERM, and KILL after `killgrace`. On a user or a daemon, `kill(largest size)` ends only one process.',
    collectors: collectorKinds,
    read: (call, scope) => ({ kind: 'kill', ...readAim(call, call.args[0], scope) }),
  }),
  signal: actionEntry({
    group: 'repair',
    usage: 'signal(SIG[, target])',
    takes: [1, 2],
    help: 'Sends that signal.',
    collectors: collectorKinds,
    read: (call, scope) => ({ kind: 'signal', ...readSignal(call, scope) }),
  }),
  throttle,
  restart: actionEntry({
    group: 'repair',
    usage: 'restart(name)',
    takes: [1, Infinity],
    help: 'Restarts the `Daemon` by its `start`, else the systemd unit, else runs the init script, else starts that command.',
    collectors: collectorKinds,
    read: (call, { report }) => ({ kind: 'restart', words: readWords(call, report) }),
    commandOf: ({ words }) => words,
  }),
  run: actionEntry({
    group: 'repair',
    usage: 'run(program, argument…)',
    takes: [1, Infinity],
    help: "Runs a program of the site's own, without a shell. Its arguments may hold variables.",
    collectors: collectorKinds,
    read: (call, scope) => ({ kind: 'run', ...readRun(call, scope) }),
    commandOf: ({ program, args }) => [program, ...args.map((template) => fillTemplate(template, () => ''))],
  }),
};

export type RepairAction = ActionOf<typeof repairs>;

export function isRepair(action: { kind: string }): action is RepairAction {
  return Object.hasOwn(repairs, action.kind);
}
