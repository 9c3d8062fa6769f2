import { niceScopeOf } from '@sysranger/host';
import type { RepairResult } from '@sysranger/protocol';
import type { Job } from '../job.ts';
import { type Candidate, describeCandidate } from '../machine.ts';
import { failure } from '../results.ts';
import type { RepairKind, RepairTools } from './kind.ts';

async function renice(
  processes: Candidate[],
  value: number,
  job: Job,
  { machine, guard }: RepairTools,
): Promise<RepairResult[]> {
  const due = new Set(processes.filter((process) => machine.hasNiceBelow(process, value)));
  if (due.size > 0) await job.begin();
  const reniceOne = async (process: Candidate): Promise<RepairResult> => {
    if (!due.has(process))
      return { result: 'repeat', detail: `${describeCandidate(process)} is at nice ${value} or more already` };
    const now = await guard.check(process, job);
    if ('result' in now) return now;
    machine.renice(now, value, job.command.host);
    const scope = await machine.inspect(async () => niceScopeOf(now.pid));
    const limit = scope
      ? `, which counts only within ${scope}; throttle(share=…) slows a user against other users`
      : '';
    return { result: 'done', detail: `set ${describeCandidate(now)} to nice ${value}${limit}` };
  };
  return Promise.all(processes.map((process) => reniceOne(process).catch(failure)));
}

export const nice: RepairKind<'nice'> = {
  perform: (action, job, tools) =>
    tools.guard.actOn(undefined, job, (processes) => renice(processes, action.nice, job, tools)),
};
