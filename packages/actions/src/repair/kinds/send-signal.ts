import { chooses, type RepairAction } from '@sysranger/grammar';
import type { RepairResult } from '@sysranger/protocol';
import { printable } from '@sysranger/protocol';
import type { ActionContext } from '../../notify/action-context.ts';
import { isOwner, type Reader } from '../../notify/report/reader.ts';
import type { Thing } from '../../notify/report/things.ts';
import type { Job } from '../job.ts';
import { type Candidate, candidateIn } from '../machine.ts';
import { describeTarget } from '../process-guard.ts';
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

/** For the standard report: the process that the action aims at, unless that is the rule's own instance. */
export function targetThing(
  { target, largest }: Extract<RepairAction, { kind: 'kill' | 'signal' }>,
  { detail }: RepairResult,
  context: ActionContext,
  reader: Reader,
): Thing | undefined {
  if (target)
    return {
      name: `the process ${printable(describeTarget(target))}`,
      brief: `process ${printable(describeTarget(target))}`,
    };
  if (!largest) return undefined;
  const chosen = candidateIn(detail);
  const which = chosen ? `${chosen.name} (${chosen.pid})` : `with the most ${largest}`;
  if (isOwner(reader, context)) return { name: `your program ${which}`, brief: `your program ${which}` };
  const brief = `process ${which} of ${printable(context.firing.instance)}`;
  return { name: `the ${brief}`, brief };
}
