import { readdirSync, readFileSync } from 'node:fs';
import { actionsOf } from '@sysranger/grammar';
import { programOf } from '../generate.ts';
import { type Child, cpuOf, ranger, scratch, until } from '../processes.ts';
import { check } from './report.ts';

export const processCount = (): number => readdirSync('/proc').filter((name) => /^\d+$/.test(name)).length;

export const cyclesOf = ({ output }: Child): number => output.stdout.split('"label":"cycle"').length - 1;

/**
 * Adds a rule that fires once in each cycle in which the first of our idle processes is seen, so that cycles can be
 * counted. It uses the process collector, as all the rules that are measured do.
 */
export function counted(rules: string, pid: number): string {
  return `${rules}\nRuleset(counted) collector(process) { Rule(cycle) { value(pid,eq,${pid}) log } }`;
}

/** Rules with a repair or a mail would reach other people's processes, so they are measured only in a dry run. */
export function startMonitor(name: string, rules: string, ...flags: string[]): Child {
  const onlyLogs = !rules.includes('Include') && actionsOf(programOf(rules)).every(({ kind }) => kind === 'log');
  const common = ['--json', '--state-dir', scratch(name), ...(onlyLogs ? [] : ['--dry-run'])];
  return ranger(
    'run',
    scratch(`${name}.rules`, `${onlyLogs ? 'config { smtp(env:NO_MAIL_SERVER) }' : ''}\n${rules}`),
    ...common,
    ...flags,
  );
}

/** Milliseconds of CPU with its children's. Its own threads are counted to the nanosecond, and not in ticks. */
export function preciseCpuOf({ pid }: Child): number {
  const threads = readdirSync(`/proc/${pid}/task`).map((id) =>
    readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'latin1'),
  );
  return threads.reduce((sum, text) => sum + Number.parseFloat(text) / 1e6, cpuOf(pid).children);
}

/** The mean CPU time of a cycle in milliseconds, children included, over `cycles` cycles after `warm` to warm up. */
export async function cpuPerCycle(child: Child, count: () => number, warm: number, cycles: number): Promise<number> {
  const at = async (cycle: number): Promise<number> => {
    await until(`cycle ${cycle}: ${child.output.stderr}`, () => count() >= cycle, 900);
    const { own, children } = cpuOf(child.pid);
    return own + children;
  };
  const before = await at(warm);
  const cpu = ((await at(warm + cycles)) - before) / cycles;
  check(!/collector failed|error:/.test(child.output.stderr), child.output.stderr);
  return cpu;
}
