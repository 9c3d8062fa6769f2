import { checkRulesText, type Program } from '@sysranger/grammar';
import type { Instance } from '@sysranger/protocol';

export const START = Date.parse('2026-01-05T10:00:00Z');

export function programOf(text: string): Program {
  const { program, diagnostics } = checkRulesText(text);
  if (!program) throw new Error(diagnostics[0]?.message);
  return program;
}

/** A process as a collector would give it. */
export function fakeProcess(pid: number, fields: Instance = {}): Instance {
  const name = `program${pid % 50}`;
  const user = `user${pid % 20}`;
  const identity = {
    pid,
    start: pid,
    ppid: 1,
    name,
    cmd: `/usr/bin/${name} --job ${pid}`,
    user,
    uid: 1000 + (pid % 20),
  };
  return {
    ...identity,
    group: 'users',
    gid: 100,
    state: 'S',
    nice: 0,
    kernel: false,
    cpu: 0,
    size: 2 ** 24,
    time: 10,
    ...fields,
  };
}
