import { descriptionOf, hasProcesses } from '@sysranger/protocol';
import type { Scope } from '../catalogue/entry.ts';
import type { Call } from '../parse/syntax.ts';
import { daemonNamed, type Logic, type Program } from '../program/program.ts';
import { excludesRoot } from './check-daemon.ts';

type Calls = Record<'test' | 'action', Call[]>;

/** A process's name has no directory in it, so a daemon that is named by a path is always counted as 0. */
function checkPathsAsNames({ tests }: Logic, calls: Calls, { kind, report }: Scope): void {
  const { nameIs, addsMissing } = descriptionOf(kind);
  if (nameIs !== 'program') return;
  for (const [place, { test }] of tests.entries()) {
    const call = calls.test[place];
    if (!call || test.kind !== 'select' || test.field !== 'name') continue;
    for (const { text } of test.patterns.filter((pattern) => pattern.text.startsWith('/'))) {
      const isPidFile = /[./]pid$/.test(text);
      const message = `name takes the name of a process, and "${text}" is ${isPidFile ? 'a pid file' : 'a path'}`;
      const hint = `Write Daemon(NAME) { ${isPidFile ? 'pidfile' : 'exe'}(${text}) }, and use name(NAME) in a daemon ruleset.`;
      if (isPidFile && addsMissing) report.error(call, message, hint);
      else report.warn(call, message, isPidFile || addsMissing ? hint : `Write exe(${text}).`);
    }
  }
}

/** A program that `restart` starts runs as the monitor does, whoever owned the process that the rule found. */
function checkRestartsAsRoot({ tests, actions }: Logic, calls: Calls, scope: Scope, daemons: Program['daemons']): void {
  const ownedByOthers = tests.some(({ test, negated }) => test.kind === 'select' && !negated && excludesRoot(test));
  const endsProcess = actions.some(({ action }) => action.kind === 'kill' || action.kind === 'signal');
  if (!hasProcesses(scope.kind) || !ownedByOthers || !endsProcess) return;
  for (const [place, { action }] of actions.entries()) {
    const call = calls.action[place];
    if (!call || action.kind !== 'restart') continue;
    const daemon = daemonNamed(daemons, action.words);
    const startsAsRoot = daemon ? daemon.start && !daemon.user : /[/ ]/.test(action.words.join(' '));
    if (!startsAsRoot) continue;
    const hint = daemon
      ? `Add as(USER) to Daemon(${daemon.name}).`
      : `Write Daemon(NAME) { start(${call.inside.text}) as(USER) }, and restart(NAME) here.`;
    scope.report.warn(call, "this rule ends another user's process, and would start it again as root", hint);
  }
}

/** Finds the mistakes that make a rule miss its daemon, or bring it back wrongly. */
export function checkDaemonRule(logic: Logic, calls: Calls, scope: Scope, daemons: Program['daemons']): void {
  checkPathsAsNames(logic, calls, scope);
  checkRestartsAsRoot(logic, calls, scope, daemons);
}
