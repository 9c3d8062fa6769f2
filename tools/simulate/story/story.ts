import type { Operation } from '../kernel/kernel.ts';

// A story is all that happens in one run, as plain data. Times and durations are in seconds.

export const MEBIBYTE = 2 ** 20;

export type DaemonName = 'webd' | 'queued';

/** What happens to a host by itself. Jobs are the users' processes, and are told apart by a number. */
export type Happening =
  | { kind: 'job starts'; job: number; name: string; user: string; cpu: number; megabytes: number; age: number }
  | { kind: 'job changes'; job: number; cpu?: number; megabytes?: number }
  | { kind: 'job leaks'; job: number; megabytes: number; lasts: number }
  | { kind: 'job ends'; job: number }
  | { kind: 'daemon dies' | 'daemon hangs'; daemon: DaemonName }
  | { kind: 'database is down' | 'link is down' | 'disk is read-only' | 'flag file exists'; lasts: number }
  | { kind: 'disk is full' | 'load is high' | 'memory is short'; level: number; lasts: number }
  | { kind: 'file changes'; path: string }
  | { kind: 'log is kept short'; lines: number; withError: boolean }
  | { kind: 'error is logged' | 'log is rotated' | 'kernel kills a process' };

/** What the monitor can fail to read. */
export type Unreadable =
  | 'owners'
  | 'command lines'
  | 'the largest size'
  | 'some processes'
  | 'all processes'
  | 'the load'
  | 'filesystems'
  | 'files'
  | 'test commands'
  | 'sockets';

/** On one host the monitor is a single program, and every role means that one. */
export type Role = 'agent' | 'evaluator' | 'notifier';

/** What happens to the monitor, and leaves the host as it is. With `during`, it waits for such an operation. */
export type Disturbance =
  | { kind: 'pause' | 'crash'; role: Role; lasts: number; during?: Operation }
  | { kind: 'restart'; role: Role; lasts: number }
  | { kind: 'clock steps'; role: Role; by: number }
  | { kind: 'cannot read'; what: Unreadable; lasts: number }
  | {
      kind: 'slow disk' | 'slow network' | 'bus is lost' | 'messages are repeated' | 'commands are lost';
      lasts: number;
    };

/** What an operator does. A silence names a rule by its number in the file. */
export type Request =
  | { kind: 'reload' | 'comment is added' }
  | { kind: 'edit'; from: string; to: string }
  | { kind: 'silence'; rule?: number; instance?: string; lasts: number };

export type StoryEvent = { at: number; host: number } & (Happening | Disturbance | Request);

export interface Story {
  seed: number;
  isFleet: boolean;
  hosts: number;
  /** Its rules are about the fleet as a whole, and its faults often strike every host at once. */
  isShared?: boolean;
  /** The shipped file that the rules are, if they are not random. */
  shipped?: string;
  rules: string;
  every: number;
  /** Nothing begins after this time, and every disturbance is over. Faults that have begun may go on to the end. */
  calmAt: number;
  endsAt: number;
  events: StoryEvent[];
}

export const hostName = (index: number): string => `node${index + 1}`;
