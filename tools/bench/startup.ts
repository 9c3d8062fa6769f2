import { resolve } from 'node:path';
import { COMMAND, median, start } from '../processes.ts';
import { check, figure, ratio, report } from './report.ts';

/** Runs a program, and returns its wall-clock time in milliseconds and its output. */
export async function timed(
  program: string,
  ...args: string[]
): Promise<{ ms: number; stdout: string; stderr: string }> {
  const began = performance.now();
  const child = start(program, args);
  await child.ended;
  return { ms: performance.now() - began, ...child.output };
}

export async function startup(): Promise<void> {
  const kinds = {
    'node -e 0': ['-e', '0'],
    '--help': [COMMAND, '--help'],
    check: [COMMAND, 'check', resolve('examples/login-node.rules')],
  };
  const times: Record<string, number[]> = {};
  for (let round = 0; round < 21; round++) {
    for (const [name, args] of Object.entries(kinds)) {
      const { ms, stdout } = await timed(process.execPath, ...args);
      check(name === 'node -e 0' || /ok, \d+ rules|Usage/.test(stdout), name);
      times[name] = [...(times[name] ?? []), ms];
    }
  }
  const typical = (name: string): number => median(times[name] ?? []);
  for (const name of Object.keys(kinds)) report(name, `${figure(typical(name))} ms`);
  for (const name of ['--help', 'check'])
    ratio(`${name} / node -e 0`, typical(name) / typical('node -e 0'), { most: 3 });
}
