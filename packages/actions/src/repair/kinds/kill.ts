import type { RepairKind } from './kind.ts';
import { whyRestartWouldFail } from './restart.ts';

export const kill: RepairKind<'kill'> = {
  async perform({ target }, job, tools) {
    const held = await whyRestartWouldFail(job, tools);
    return held ?? tools.guard.actOn(target, job, (processes) => tools.signaller.kill(processes, job));
  },
};
