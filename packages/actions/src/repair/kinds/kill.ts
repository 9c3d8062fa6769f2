import type { RepairKind } from './kind.ts';

export const kill: RepairKind<'kill'> = {
  perform: ({ target }, job, { guard, signaller }) =>
    guard.actOn(target, job, (processes) => signaller.kill(processes, job)),
};
