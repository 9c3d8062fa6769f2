import { type StartedProgram, WATCH_MS } from '@sysranger/host';
import { sleep, systemClock, waitUntil } from '@sysranger/runtime';

const POLL_MS = 100;
const SCAN_EVERY_MS = 500;
/** A start script may hand the work to a supervisor, which takes a moment. */
const APPEAR_MS = 5000;

/** Waits for a program to end. Returns false if the time runs out first. */
export function hasEnded(program: StartedProgram, limit: number): Promise<boolean> {
  return waitUntil(systemClock, { limit, every: POLL_MS }, () => program.exit !== undefined);
}

export async function failureOf(name: string, program: StartedProgram, what: string): Promise<Error> {
  const printed = await program.output();
  return new Error(`${name} ${what}${printed && `: ${printed}`}`);
}

/** Waits for a daemon to have processes. `isRunning` may throw while that cannot be told. */
export async function appears(isRunning: () => Promise<boolean>): Promise<boolean> {
  const isSurelyRunning = (): Promise<boolean> => isRunning().catch(() => false);
  if (await waitUntil(systemClock, { limit: APPEAR_MS, every: SCAN_EVERY_MS }, isSurelyRunning)) return true;
  return isRunning().catch(() => true);
}

/**
 * Watches a program that should start a daemon, and says what came of it. Throws if the program fails, or leaves no
 * daemon behind. Without `isRunning` nothing is known of the daemon's processes, and the exit status must do.
 */
export async function watchStart(
  name: string,
  program: StartedProgram,
  isRunning?: () => Promise<boolean>,
): Promise<string> {
  const requireNoError = async (): Promise<void> => {
    if (program.exit && program.exit.status !== 0) throw await failureOf(name, program, program.exit.ending);
  };
  const began = systemClock.elapsed();
  await hasEnded(program, WATCH_MS);
  await requireNoError();
  // A daemon that forks, and then finds that it cannot run, exits 0 first.
  if (isRunning) await sleep(systemClock, began + WATCH_MS - systemClock.elapsed());
  const isThere = !isRunning || (await appears(isRunning));
  await requireNoError();
  const summary = program.exit ? `ran ${name}` : `started ${name} as pid ${program.pid}`;
  if (isThere) return summary;
  if (await program.survivor()) return `${summary}, but none of its processes counts as the daemon yet`;
  throw await failureOf(name, program, 'left no daemon running');
}
