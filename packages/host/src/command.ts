import { type ChildProcess, spawn } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { setDeadline, systemClock } from '@sysranger/runtime';
import { withoutProtection } from './protection.ts';

const SYSTEM_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin', '/sbin', '/bin'];
const DEFAULT_MAX_OUTPUT = 64 * 1024;
/** How long to wait for output after a command exits. It may have left a child that holds its pipes open. */
const PIPE_GRACE_MS = 200;

/** The monitor's PATH without its relative entries, then the system's directories, which cron's PATH lacks. */
export function defaultPath(): string {
  const own = (process.env.PATH ?? '').split(':').filter((folder) => folder.startsWith('/'));
  return [...new Set([...own, ...SYSTEM_PATH])].join(':');
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function findProgram(name: string, path: string = defaultPath()): string | undefined {
  return (name.includes('/') ? [name] : path.split(':').map((folder) => `${folder}/${name}`)).find(isExecutable);
}

export interface CommandOptions {
  /** Milliseconds, after which its whole process group is killed. Time in which the monitor is stalled does not count. */
  timeout: number;
  env?: NodeJS.ProcessEnv;
  input?: string | Uint8Array;
  /** Bytes to keep of stdout and of stderr. With 0, the command gets no pipes, so a daemon it starts inherits none. */
  maxOutput?: number;
  /** How its output is decoded. By default, as UTF-8. */
  encoding?: BufferEncoding;
  /** Kills the command's process group when it prints more than `maxOutput`, and also when it exits. */
  confined?: boolean;
  /** Called when the process has really ended. If it is stuck in the kernel, that may be long after the timeout. */
  onEnd?(): void;
}

export interface CommandResult {
  /** Null if it did not run to its end. */
  status: number | null;
  /** How it ended, in words. */
  ending: string;
  timedOut?: boolean;
  stdout: string;
  stderr: string;
}

const running = new Set<ChildProcess>();

function killGroup({ pid }: ChildProcess): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has just ended.
  }
}

/** For shutdown: commands run in process groups of their own, so nothing else would end them. */
export function endCommands(): void {
  for (const child of running) killGroup(child);
}

function capture(
  stream: Readable | null,
  limit: number,
  onOverflow: () => void,
  encoding: BufferEncoding = 'utf8',
): () => string {
  const chunks: Buffer[] = [];
  let size = 0;
  stream?.on('data', (chunk: Buffer) => {
    if (size < limit) chunks.push(chunk);
    size += chunk.length;
    if (size > limit) onOverflow();
  });
  return () => Buffer.concat(chunks).toString(encoding, 0, limit);
}

/** Runs a program without a shell. The promise never rejects, and resolves by the timeout. */
export function runCommand(command: readonly string[], options: CommandOptions): Promise<CommandResult> {
  const [program = '', ...args] = withoutProtection(command);
  const { timeout, input, env = { ...process.env, PATH: defaultPath() }, maxOutput = DEFAULT_MAX_OUTPUT } = options;
  const output = maxOutput > 0 ? 'pipe' : 'ignore';
  let child: ChildProcess;
  try {
    child = spawn(program, args, {
      cwd: '/',
      env,
      detached: true,
      stdio: [input === undefined ? 'ignore' : 'pipe', output, output],
    });
  } catch (error) {
    options.onEnd?.();
    return Promise.resolve({
      status: null,
      ending: `could not start (${(error as Error).message})`,
      stdout: '',
      stderr: '',
    });
  }
  running.add(child);
  // EPIPE is ignored: a program that exits without reading its input is judged by its status.
  child.stdin?.on('error', () => {}).end(input);

  return new Promise((resolve) => {
    const onOverflow = (): void => {
      if (!options.confined) return;
      if (running.has(child)) killGroup(child);
      finish(null, `printed more than ${maxOutput} bytes`);
    };
    const stdout = capture(child.stdout, maxOutput, onOverflow, options.encoding);
    const stderr = capture(child.stderr, maxOutput, onOverflow);
    const finish = (status: number | null, ending: string, timedOut?: boolean): void => {
      cancelDeadline();
      for (const stream of child.stdio ?? []) stream?.destroy();
      resolve({ status, ending, timedOut, stdout: stdout(), stderr: stderr() });
    };
    const ended = (): void => {
      if (running.delete(child)) options.onEnd?.();
    };
    let cancelDeadline = setDeadline(systemClock, timeout, () => {
      killGroup(child);
      finish(null, `did not finish within ${timeout / 1000}s`, true);
    });

    child.once('error', (error: NodeJS.ErrnoException) => {
      ended();
      finish(null, `could not start (${error.code})`);
    });
    child.once('exit', (status, signal) => {
      if (options.confined) killGroup(child);
      ended();
      const report = (): void => finish(status, status === null ? `was killed by ${signal}` : `exited with ${status}`);
      cancelDeadline();
      cancelDeadline = setDeadline(systemClock, PIPE_GRACE_MS, report);
      child.once('close', report);
    });
  });
}
