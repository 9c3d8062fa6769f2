import { chooses, type RepairAction, ruleTitle } from '@sysranger/grammar';
import { type Instance, type RepairResult, sparedDetail } from '@sysranger/protocol';
import type { Job } from '../job.ts';
import { type Candidate, describeCandidate } from '../machine.ts';
import { combineResults } from '../results.ts';
import type { RepairTools } from './kind.ts';
import { endsProcesses } from './restart.ts';

/** The process that has the most of a field, if that is more than `chosen` has, and why a guard refuses it. */
async function sparedFor(
  chosen: Candidate,
  field: string,
  job: Job,
  { guard, recentSnapshots }: RepairTools,
): Promise<{ pid: number; why: string } | undefined> {
  const amountOf = (process?: Candidate): number => Number((process as Instance | undefined)?.[field] ?? Number.NaN);
  const members = recentSnapshots.members(job.command, job.heading);
  const amount = amountOf(members.find(({ pid }) => pid === chosen.pid));
  const [largest] = members.filter((one) => amountOf(one) > amount).sort((a, b) => amountOf(b) - amountOf(a));
  const refusal = largest && (await guard.check(largest, job));
  return largest && refusal && 'result' in refusal ? { pid: largest.pid, why: refusal.detail } : undefined;
}

/** What `kill` and `signal` share: finds the processes that the action aims at, and passes them to `send`. */
export async function sendTo(
  action: Extract<RepairAction, { kind: 'kill' | 'signal' }>,
  job: Job,
  tools: RepairTools,
  send: (processes: Candidate[]) => Promise<RepairResult[]>,
): Promise<RepairResult> {
  const { guard, signaller, oneAtATime, reportTrouble } = tools;
  const { command, rule } = job;
  const sendToChosen = (among: string, processes: Candidate[]): Promise<RepairResult> => {
    const [first] = processes;
    const end = async (): Promise<RepairResult> => combineResults(await send(processes));
    if (!first || !endsProcesses(action)) return end();
    return oneAtATime.run(among, first, job, end, () => signaller.ended(processes, job));
  };

  if (action.largest) {
    const found = await guard.largest(action.largest, job);
    if ('result' in found) return found;
    const spared = await sparedFor(found, action.largest, job, tools);
    const answer = await sendToChosen(chooses(rule) ? '' : `${rule.collector} ${command.key}`, [found]);
    if (!spared || answer.result !== 'done') return answer;
    const warning = `${ruleTitle(rule)} acted on process ${describeCandidate(found)}, so the fault may remain`;
    reportTrouble(`spared ${rule.id} ${spared.pid}`, sparedDetail(warning, spared.why));
    return { ...answer, detail: sparedDetail(answer.detail, spared.why) };
  }
  if (action.target || !chooses(rule)) return guard.actOn(action.target, job, send);
  return guard.actOn(undefined, job, async (processes) =>
    processes.length > 0 ? [await sendToChosen('', processes)] : [],
  );
}
