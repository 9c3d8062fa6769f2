import { chooses, type RepairAction } from '@sysranger/grammar';
import type { RepairResult } from '@sysranger/protocol';
import type { Job } from '../job.ts';
import type { Candidate } from '../machine.ts';
import { combineResults } from '../results.ts';
import type { RepairTools } from './kind.ts';
import { endsProcesses } from './restart.ts';

/** What `kill` and `signal` share: finds the processes that the action aims at, and passes them to `send`. */
export async function sendTo(
  action: Extract<RepairAction, { kind: 'kill' | 'signal' }>,
  job: Job,
  { guard, signaller, oneAtATime }: RepairTools,
  send: (processes: Candidate[]) => Promise<RepairResult[]>,
): Promise<RepairResult> {
  const { command, rule } = job;
  const sendToChosen = (among: string, processes: Candidate[]): Promise<RepairResult> => {
    const [[first], end] = [processes, async (): Promise<RepairResult> => combineResults(await send(processes))];
    if (!first || !endsProcesses(action)) return end();
    return oneAtATime.run(among, first, job, end, () => signaller.ended(processes, job));
  };

  if (action.largest) {
    const found = await guard.largest(action.largest, job);
    return 'result' in found ? found : sendToChosen(chooses(rule) ? '' : `${rule.collector} ${command.key}`, [found]);
  }
  if (action.target || !chooses(rule)) return guard.actOn(action.target, job, send);
  return guard.actOn(undefined, job, async (processes) =>
    processes.length > 0 ? [await sendToChosen('', processes)] : [],
  );
}
