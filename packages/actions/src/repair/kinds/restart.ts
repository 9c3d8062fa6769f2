import { restartDaemon } from '@sysranger/host';
import type { RepairKind } from './kind.ts';

export const restart: RepairKind<'restart'> = {
  perform({ kind, words }, job, { machine, launches }) {
    const name = words.join(' ');
    const start = (): Promise<string> =>
      machine.change({ kind, pretended: `restarted ${name}`, apply: () => restartDaemon(words, job.settings.path) });
    return launches.perform({ kind, subject: words, name, start }, job);
  },
};
