import { collectorsOf, countsHosts, type Program, warmUpSeconds } from '@sysranger/grammar';
import { collectorsWhere, descriptionOf, hasProcesses, kindOf } from '@sysranger/protocol';
import { Past } from '@sysranger/recording';
import { existingStateFolder } from '@sysranger/services';
import type { CommonOptions } from './options.ts';

export function openPast({ stateDir }: CommonOptions, warn: (text: string) => void): Promise<Past> {
  return Past.open(existingStateFolder(stateDir), warn);
}

/** What a replay of these rules reads of the past: their collectors, and the processes that they repair or list. */
export function readBy(programs: Program[]): { collectors: Set<string>; warmUp: number } {
  const used = programs.flatMap((program) =>
    collectorsOf(program).filter((name) => !countsHosts({ kind: kindOf(name, program.collectors) })),
  );
  const needsScan = used.some((name) => hasProcesses(name) || descriptionOf(name).topOf);
  const scans = needsScan ? collectorsWhere(({ identity }) => identity === 'pid') : [];
  return { collectors: new Set([...used, ...scans]), warmUp: Math.max(...programs.map(warmUpSeconds)) * 1000 };
}
