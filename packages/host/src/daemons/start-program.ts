import { spawn } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { setDeadline, sleep, systemClock } from '@sysranger/runtime';
import { findProgram } from '../command.ts';
import type { Host } from '../open-host.ts';
import { parseSession } from '../procfs/parse-process.ts';
import { withoutProtection } from '../protection.ts';
import { plainEnvironment } from '../site-program.ts';
import type { HostProcess } from '../source.ts';
import { closeDescriptorsOnExec } from '../syscalls.ts';
import { inScope } from '../systemd/scope.ts';
import { requireTrustedCommand } from '../trust.ts';
import { OUTPUT_SCRIPT, ProgramOutput } from './program-output.ts';

/** A daemon that ends within this time has failed to start. */
export const WATCH_MS = 2000;
/** For the steps before the program itself, one of which waits for systemd. */
const SETUP_TIMEOUT_MS = 30_000;
/** The reader of a program's output needs a moment to write what it has. */
const OUTPUT_DELAY_MS = 200;
const MAX_LINES = 10;
const MAX_TEXT = 1000;

export interface StartOptions {
  /** Where programs are looked for. */
  path?: string;
  user?: string;
  dir?: string;
  env?: Record<string, string>;
}

export interface StartedProgram {
  pid: number;
  /** Set once it has ended. */
  exit?: { status: number | null; ending: string };
  /** The program if it still runs, and else the oldest process that it has left behind. */
  survivor(): Promise<HostProcess | undefined>;
  /** The last lines that it and its children have printed. */
  output(): Promise<string>;
  /** Kills its process group, if it still runs. */
  kill(): void;
  /** Lets go of its output. */
  close(): void;
}

export function lastLines(text: string): string {
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim());
  return lines.slice(-MAX_LINES).join('\n').slice(-MAX_TEXT);
}

/** Finds the program, and gives the command that runs it as the user and with the variables that were asked for. */
export async function prepareCommand(
  { accounts }: Host,
  [name = '', ...args]: readonly string[],
  { path, user, dir, env = {} }: StartOptions,
): Promise<string[]> {
  const program = findProgram(name, path);
  if (!program) throw new Error(`there is no program ${name}`);
  if (dir && !statSync(dir, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`there is no directory ${dir}`);
  const account = user === undefined ? undefined : await accounts.user(user);
  if (user !== undefined && !account) throw new Error(`there is no user ${user}`);
  requireTrustedCommand([program, ...args], path, account && { uid: account.id, gid: account.gid ?? 0 });

  const login = account && { HOME: account.home, USER: account.name, LOGNAME: account.name, SHELL: account.shell };
  // These are set after the change of user, so that they cannot affect the steps that root takes before it.
  const variables = Object.entries({ ...login, ...env }).map(([key, value = '']) => `${key}=${value}`);
  const command = [...(variables.length > 0 ? ['/usr/bin/env', ...variables] : []), program, ...args];
  if (!account || account.id === process.geteuid?.()) return command;
  if (process.geteuid?.() !== 0) throw new Error(`only root can start a program as ${user}`);
  // Node can change a child's user, but not give it that user's groups.
  const setpriv = findProgram('setpriv');
  if (!setpriv) throw new Error(`starting a program as ${user} takes setpriv(1), from util-linux`);
  return [setpriv, `--reuid=${account.id}`, `--regid=${account.gid}`, '--init-groups', '--', ...command];
}

function readProcFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

/**
 * Starts a daemon, or a script that starts or stops one. It gets a session of its own, and none of the monitor's
 * secrets, descriptors, priority or protection from the OOM killer.
 */
export async function startProgram(
  host: Host,
  words: readonly string[],
  options: StartOptions,
): Promise<StartedProgram> {
  const command = await prepareCommand(host, words, options);
  const [name = ''] = words;
  const scope = inScope(name);
  const output = ProgramOutput.create();
  const earlier = new Set((await host.source.processes()).processes.map(({ pid }) => pid));
  const [program = '', ...args] = withoutProtection([
    ...scope.prefix,
    '/bin/sh',
    '-c',
    OUTPUT_SCRIPT,
    'sysranger',
    output?.fifo ?? '',
    ...command,
  ]);
  closeDescriptorsOnExec();
  const child = spawn(program, args, {
    cwd: options.dir ?? '/',
    env: plainEnvironment(options.path),
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', output?.descriptor ?? 'ignore', 'pipe'],
  });
  child.unref();
  const { pid = 0 } = child;

  /** A daemon that forks leaves its session too. Without a scope, all that it keeps then is its command line. */
  const isOurs = (one: HostProcess): boolean =>
    scope.name
      ? readProcFile(one.pid, 'cgroup').includes(`/${scope.name}`)
      : parseSession(readProcFile(one.pid, 'stat')) === pid ||
        ` ${one.cmd} `.includes(` ${command.slice(-words.length).join(' ')} `);
  const started: StartedProgram = {
    pid,
    async survivor() {
      if (!started.exit) return host.source.process(pid);
      const fresh = (await host.source.processes()).processes.filter((one) => !earlier.has(one.pid) && !one.zombie);
      return fresh.filter((one) => isOurs(one) && !output?.isReader(one.pid)).sort((a, b) => a.start - b.start)[0];
    },
    output: () => sleep(systemClock, OUTPUT_DELAY_MS).then(() => lastLines(output?.text() ?? '')),
    kill() {
      if (!started.exit) process.kill(-pid, 'SIGKILL');
    },
    close: () => output?.close(),
  };

  await new Promise<void>((resolve) => {
    const cancelDeadline = setDeadline(systemClock, SETUP_TIMEOUT_MS, resolve);
    const onSetUp = (): void => {
      cancelDeadline();
      resolve();
    };
    const onEnd = (status: number | null, ending: string): void => {
      started.exit ??= { status, ending };
      onSetUp();
    };
    child.once('error', (error: NodeJS.ErrnoException) => onEnd(null, `could not start (${error.code})`));
    child.once('exit', (status, signal) =>
      onEnd(status, status === null ? `was killed by ${signal}` : `exited with ${status}`),
    );
    (child.stdio?.[4] as NodeJS.ReadableStream | undefined)?.on('error', onSetUp).once('close', onSetUp).resume();
  });
  output?.unlink();
  return started;
}
