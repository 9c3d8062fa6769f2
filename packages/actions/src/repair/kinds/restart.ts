import { actionsAfter, type RepairAction } from '@sysranger/grammar';
import type { RepairResult } from '@sysranger/protocol';
import type { Job } from '../job.ts';
import { DaemonRestart } from '../restart/daemon-restart.ts';
import { failure } from '../results.ts';
import type { RepairKind, RepairTools } from './kind.ts';

const ENDING_SIGNALS = ['SIGTERM', 'SIGKILL', 'SIGINT', 'SIGQUIT', 'SIGABRT'];

export function endsProcesses(action: RepairAction): boolean {
  return action.kind === 'kill' || (action.kind === 'signal' && ENDING_SIGNALS.includes(action.signal));
}

/** The words of the restart that follows in the job's rule if the job's own action succeeds. */
export function restartAfter({ rule, command, isRecovery }: Job): string[] | undefined {
  const steps = isRecovery && rule.recovery ? rule.recovery : rule.body;
  const following = actionsAfter(steps, command.place, true).map((place) => rule.actions[place]?.action);
  return following.find((action) => action?.kind === 'restart')?.words;
}

/** In `kill restart(x)`, the kill is held whenever the restart would be. Otherwise the rule would leave x dead. */
export async function whyRestartWouldFail(job: Job, tools: RepairTools): Promise<RepairResult | undefined> {
  const words = restartAfter(job);
  if (!words) return undefined;
  const restart = new DaemonRestart(words, job, tools, true);
  const held =
    tools.launches.whyHeld({ ...restart.launch, mustStart: false }, job) ??
    (await restart.whyImpossible().catch(failure));
  return held && { ...held, detail: `not sent, since no restart would follow: ${held.detail}` };
}

export const restart: RepairKind<'restart'> = {
  async perform({ words }, job, tools) {
    const survivor = await tools.signaller.finishKills(job);
    if (survivor) return { result: 'failed', detail: `not restarted: ${survivor.detail}` };
    const { launch } = new DaemonRestart(words, job, tools, job.madeBefore.some(endsProcesses));
    const answer = await tools.launches.perform(launch, job);
    // A daemon that fails only after some seconds passes each restart, and this is the first chance to say why.
    const printed = answer.result === 'limit' && (await tools.startedCopies.lastOutput(launch, job));
    return printed ? { ...answer, detail: `${answer.detail}; it last printed: ${printed}` } : answer;
  },
};
