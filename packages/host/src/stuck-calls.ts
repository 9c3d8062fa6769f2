import { setDeadline, systemClock } from '@sysranger/runtime';
import { exitAtOnce } from './syscalls.ts';

/** Node has four threads for file calls, and a call that is stuck in the kernel cannot be cancelled. */
const MAX_STUCK_CALLS = 2;

let stuck = 0;

/** Whether a call that may never return can be risked, and still leave a thread for the monitor's own state. */
export function canRiskCall(): boolean {
  return stuck < MAX_STUCK_CALLS;
}

/** Gives up waiting for a file call at its deadline, and counts it as stuck until it returns. */
export function abandonAfter<T>(deadline: number, call: Promise<T>): Promise<T | 'stuck'> {
  return new Promise((resolve, reject) => {
    const cancel = setDeadline(systemClock, deadline, () => {
      stuck++;
      call.catch(() => {}).finally(() => stuck--);
      resolve('stuck');
    });
    call.then(resolve, reject).finally(cancel);
  });
}

/** Exits even if a file call is stuck. process.exit alone waits for every file thread, and so would hang. */
export function exit(status: number): never {
  if (stuck > 0) exitAtOnce(status);
  process.exit(status);
}
