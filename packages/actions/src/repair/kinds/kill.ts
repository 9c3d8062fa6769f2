import { listsProcesses } from '@sysranger/protocol';
import type { RepairKind } from './kind.ts';
import { whyRestartWouldFail } from './restart.ts';
import { sendTo, targetThing } from './send-signal.ts';

export const kill: RepairKind<'kill'> = {
  async perform(action, job, tools) {
    const held = await whyRestartWouldFail(job, tools);
    return held ?? sendTo(action, job, tools, (processes) => tools.signaller.kill(processes, job));
  },
  describe: (action, result, context, reader) => ({
    thing: targetThing(action, result, context, reader),
    done: 'ended',
    // For a group of processes, the host's account says which ones.
    showsDetail: !listsProcesses(context.rule.kind) && !action.largest,
    lasts: true,
  }),
};
