import type { Recipient } from './alerts.ts';
import type { Command } from './commands.ts';
import type { Statement } from './statement.ts';

export type CheckType = 'process' | 'file' | 'filesystem' | 'host' | 'system' | 'program' | 'network';

/** What an `if` statement asks, as the first calls of a rule. */
export interface Condition {
  collector: string;
  /** The calls that select the instance and test it. */
  calls: string[];
  /** A word for the rule's label. */
  label: string;
  /** Monit's name for the event, by which recipients choose their mail. */
  event: string;
  /** It is about a change, which lasts for one snapshot. */
  isChange?: boolean;
  /** A `Service` block that the calls need. */
  block?: string;
}

/** `stopped` is not one of Monit's: it only tells, and holds back the restarts of its check. */
export type Action =
  | { kind: 'alert' | 'restart' | 'start' | 'stop' | 'unmonitor' | 'stopped' }
  | { kind: 'exec'; command: Command; repeats: boolean };

/** One `if … then …`. The test that the service exists has no statement of its own unless the file states it. */
export interface Test {
  statement: Statement;
  condition: Condition;
  /** The call for `for 3 cycles`, if any. */
  timer: string[];
  action: Action;
  recovery?: Action;
}

/** One `check …`, with the statements that follow it. */
export interface Check {
  head: Statement;
  statements: Statement[];
  type: CheckType;
  /** Its name in the control file. */
  title: string;
  /** The name of its ruleset, and of its `Daemon` or `Collector`. */
  name: string;
  /** Its path, address or interface; of a process, the pid file. */
  target: string;
  /** Of a process that has no pid file: the expression for its command line. */
  matching?: string;
  /** Of a program. */
  command?: Command;
  programs: Partial<Record<'start' | 'stop' | 'restart', Command>>;
  recipients: Recipient[];
  /** Seconds between its tests, if `every` sets that. */
  period?: number;
  /** Calls that say when it is tested. */
  schedule: string[];
  dependencies: Check[];
  /** The patterns of `ignore content`, each as an argument of `match`. */
  ignored: string[];
  /** Its start, stop and restart programs are not to be run. */
  isPassive: boolean;
  /** A statement that holds its repairs back was not translated, so it runs nothing at all. */
  isRestricted?: boolean;
  /** What `if 3 restarts within 5 cycles then exec …` runs. */
  onRestartLimit?: Command;
  /** The file that says that a rule has stopped this daemon. */
  stopMark?: string;
  tests: Test[];
}
