import type { RepairKind } from './kind.ts';

export const signal: RepairKind<'signal'> = {
  perform: ({ target, signal: name }, job, { guard, signaller }) =>
    guard.actOn(target, job, (processes) => signaller.signal(processes, name, job)),
};
