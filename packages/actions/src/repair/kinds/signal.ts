import type { RepairKind } from './kind.ts';
import { endsProcesses, restartAfter, whyRestartWouldFail } from './restart.ts';
import { sendTo, targetThing } from './send-signal.ts';

export const signal: RepairKind<'signal'> = {
  async perform(action, job, tools) {
    const precedesRestart = endsProcesses(action) && restartAfter(job) !== undefined;
    const held = precedesRestart ? await whyRestartWouldFail(job, tools) : undefined;

    return (
      held ??
      sendTo(action, job, tools, (processes) => tools.signaller.signal(processes, action.signal, job, precedesRestart))
    );
  },
  describe: (action, result, context, reader) => ({
    thing: targetThing(action, result, context, reader),
    done: `sent the signal ${action.signal.slice(3)}`,
    keepsFinding: true,
  }),
};
