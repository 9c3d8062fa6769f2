import { type ChildProcess, execFileSync, type SpawnOptions, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

export const COMMAND = resolve('dist/sysranger.cjs');

/** Variables such as NODE_EXTRA_CA_CERTS can triple the time that Node takes to start, and would flatter the ratios. */
const MINIMAL_ENV = { PATH: process.env.PATH, LANG: 'C.UTF-8' };
const children = new Set<ChildProcess>();
const folder = mkdtempSync(join(tmpdir(), 'sysranger-tool-'));
process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143));
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** Returns a path in a temporary directory that is removed on exit. If `content` is given, it writes the file. */
export function scratch(name: string, content?: string): string {
  if (content !== undefined) writeFileSync(join(folder, name), content, { mode: 0o600 });
  return join(folder, name);
}

export interface Child {
  pid: number;
  output: { stdout: string; stderr: string };
  ended: Promise<unknown>;
  stop(): Promise<void>;
}

export function start(program: string, args: string[], options: SpawnOptions = {}): Child {
  const child = spawn(program, args, { cwd: folder, stdio: 'pipe', env: MINIMAL_ENV, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const)
    child[name]?.setEncoding('utf8').on('data', (text) => (output[name] += text));
  children.add(child);
  const ended = once(child, 'close').finally(() => children.delete(child));
  const stop = async (): Promise<void> => {
    child.stdin?.end();
    child.kill();
    await ended;
  };
  return { pid: child.pid ?? 0, output, ended, stop };
}

export const ranger = (...args: string[]): Child => start(process.execPath, [COMMAND, ...args]);

export async function until(what: string, holds: () => unknown, seconds: number = 120): Promise<void> {
  for (const end = performance.now() + seconds * 1000; !(await holds()); await delay(20))
    if (performance.now() > end) throw new Error(`gave up waiting for ${what}`);
}

/** Idle processes under a unique name. Each reads a pipe that only this process holds, and so ends with it. */
export async function startIdleProcesses(count: number): Promise<Child & { name: string }> {
  const name = `idle${randomBytes(4).toString('hex')}`;
  symlinkSync('/bin/cat', scratch(name));
  const script = `trap '' TERM; exec 3<&0; i=0; while [ $i -lt ${count} ]; do ./${name} <&3 & i=$((i+1)); done; echo ready; wait`;
  const parent = start('/bin/sh', ['-c', script]);
  await until('the idle processes', () => parent.output.stdout.includes('ready'));
  await delay(500);
  return { ...parent, name };
}

export function childrenOf(pid: number): number[] {
  return execFileSync('ps', ['-o', 'pid=', '--ppid', String(pid)], { encoding: 'utf8' })
    .trim()
    .split(/\s+/)
    .map(Number);
}

/** Milliseconds of CPU: a process's own threads, and its children that have ended. */
export function cpuOf(pid: number): { own: number; children: number } {
  const ticks = readFileSync(`/proc/${pid}/stat`, 'latin1').replace(/.*\) /s, '').split(' ').slice(11, 15).map(Number);
  const [user = 0, system = 0, childUser = 0, childSystem = 0] = ticks;
  return { own: (user + system) * 10, children: (childUser + childSystem) * 10 };
}

/** In MiB: resident now, or at its peak. */
export function memoryOf(pid: number, line: 'VmRSS' | 'VmHWM'): number {
  return Number(new RegExp(`${line}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1]) / 1024;
}

export const descriptorsOf = (pid: number): number => readdirSync(`/proc/${pid}/fd`).length;

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}

/** Opens a loopback port that accepts connections and drops them. With `release` it is closed, to give a free port. */
export async function openPort(release: boolean = false): Promise<number> {
  const server = createServer((socket) => socket.destroy())
    .listen(0, '127.0.0.1')
    .unref();
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  if (release) await new Promise((done) => server.close(done));
  return port;
}
