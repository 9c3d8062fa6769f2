import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const COMMAND = join(ROOT, 'dist/sysranger.cjs');

/**
 * The environment of the built command. Node parses the certificates in NODE_EXTRA_CA_CERTS whenever it starts, which
 * is a third of the work of a short command, and the tests' own servers need none of them.
 */
export const COMMAND_ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** Rules that signal or renice select only by such a name, so they can reach only what the test started. */
export const uniqueName = () => `rt${randomBytes(5).toString('hex')}`;

export const canUnshare = spawnSync('unshare', ['-rmpf', '--mount-proc', 'true']).status === 0;

/** Given to --import, this puts the wall clock out by the milliseconds in the file that SKEW names. */
export const SKEWED_CLOCK = `data:text/javascript,${encodeURIComponent(
  "import { readFileSync } from 'node:fs'; const { now } = Date; Date.now = () => now() + Number(readFileSync(process.env.SKEW, 'utf8'));",
)}`;

export const jsonLines = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Starts a child that is ended, by its id, when the test is. */
export function start(program, args, options = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], env: COMMAND_ENV, ...options });
  const handle = {
    pid: child.pid,
    stdin: child.stdin,
    stdout: '',
    stderr: '',
    status: undefined,
    signal: undefined,
    kill: (signal) => child.kill(signal),
    get running() {
      return child.exitCode === null && child.signalCode === null;
    },
    get actions() {
      return jsonLines(handle.stdout);
    },
    said: (text) => expect.poll(() => handle.stderr).toContain(text),
    ended: new Promise((resolve) =>
      child.on('close', (status, signal) => {
        handle.status = status;
        handle.signal = signal;
        resolve(handle);
      }),
    ),
  };
  for (const name of ['stdout', 'stderr'])
    child[name]?.setEncoding('utf8').on('data', (text) => (handle[name] += text));
  onTestFinished(async () => {
    if (!handle.running) return;
    child.kill('SIGKILL');
    await new Promise((resolve) => child.once('exit', resolve));
  });
  return handle;
}

/** A scratch directory, and the built command run within it. */
export function sandbox() {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'sysranger-test-')));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true, maxRetries: 3 }));
  const path = (name) => join(dir, name);
  const box = {
    dir,
    path,
    state: path('state'),
    env: {},
    write(name, content, mode = 0o644) {
      mkdirSync(dirname(path(name)), { recursive: true });
      writeFileSync(path(name), content, { mode });
      return path(name);
    },
    read: (name) => (existsSync(path(name)) ? readFileSync(path(name), 'utf8') : ''),
    script: (name, body) => box.write(name, `#!/bin/sh\n${body}\n`, 0o755),
    rules: (text) => box.write('site.rules', text),
    /** The program under another name, which the kernel then gives to the process. */
    alias(program, name = uniqueName()) {
      symlinkSync(program, path(name));
      return name;
    },
    launch: (...args) => start(process.execPath, [COMMAND, ...args], { cwd: dir, env: { ...COMMAND_ENV, ...box.env } }),
    sysranger: (...args) => box.launch(...args).ended,
    once: (...flags) => box.sysranger('once', 'site.rules', '--json', '--state-dir', box.state, ...flags),
    async run(...flags) {
      const monitor = box.launch('run', 'site.rules', '--json', '--state-dir', box.state, '--every', '200ms', ...flags);
      await monitor.said('watching');
      return monitor;
    },
    history: async (...flags) => (await box.sysranger('history', '--json', '--state-dir', box.state, ...flags)).actions,
    /** An idle process with a unique name. `before` is shell text that runs first. */
    async sleeper({ name = uniqueName(), before = '' } = {}) {
      if (!existsSync(path(name))) box.alias('/bin/sleep', name);
      const child = start('/bin/sh', ['-c', `${before}\nexec "$0" 300`, path(name)], { stdio: 'ignore' });
      await expect.poll(() => readFileSync(`/proc/${child.pid}/cmdline`, 'utf8')).toMatch(new RegExp(`^${dir}/`));
      return Object.assign(child, { name });
    },
  };
  return box;
}

/** "kill done", "mail", "page held rate": an action and what became of it. */
export const fate = ({ action, held, outcome }) => [action, held ? `held ${held}` : outcome].filter(Boolean).join(' ');

/** A small seeded generator, so that a failure can be had again. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}
