import type { RepairKind } from './kind.ts';
import { endsProcesses, restartAfter, whyRestartWouldFail } from './restart.ts';
import { sendTo } from './send-signal.ts';

export const signal: RepairKind<'signal'> = {
  async perform(action, job, tools) {
    const precedesRestart = endsProcesses(action) && restartAfter(job) !== undefined;
    const held = precedesRestart ? await whyRestartWouldFail(job, tools) : undefined;

    return (
      held ??
      sendTo(action, job, tools, (processes) => tools.signaller.signal(processes, action.signal, job, precedesRestart))
    );
  },
};
