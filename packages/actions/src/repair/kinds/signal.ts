import type { RepairKind } from './kind.ts';
import { endsProcesses, restartAfter, whyRestartWouldFail } from './restart.ts';

export const signal: RepairKind<'signal'> = {
  async perform(action, job, tools) {
    const precedesRestart = endsProcesses(action) && restartAfter(job) !== undefined;
    const held = precedesRestart ? await whyRestartWouldFail(job, tools) : undefined;
    const { guard, signaller } = tools;
    return (
      held ??
      guard.actOn(action.target, job, (processes) => signaller.signal(processes, action.signal, job, precedesRestart))
    );
  },
};
