import type { RepairKind } from './kind.ts';
import { whyRestartWouldFail } from './restart.ts';
import { sendTo } from './send-signal.ts';

export const kill: RepairKind<'kill'> = {
  async perform(action, job, tools) {
    const held = await whyRestartWouldFail(job, tools);
    return held ?? sendTo(action, job, tools, (processes) => tools.signaller.kill(processes, job));
  },
};
