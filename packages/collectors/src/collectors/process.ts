import type { Collector } from '../collector.ts';
import { SOME_UNREAD } from '../scan.ts';

export const process: Collector =
  () =>
  async ({ scan, needs, warn, cut }) => {
    const { processes, complete, missed } = await scan();
    if (missed) cut(SOME_UNREAD);
    else if (!complete) warn('some processes are hidden from this user, and are left out');
    for (const field of (['exe', 'fds'] as const).filter(
      (one) => needs.fields.has(one) && globalThis.process.geteuid?.() !== 0,
    ))
      warn(`without root, ${field} is unknown for the processes of other users`);
    if (processes.some(({ uid, user }) => uid !== null && user === null))
      warn(
        'some owners are unknown: the name service does not answer, or cannot find a user whom the rules spare by name',
      );
    return processes;
  };
