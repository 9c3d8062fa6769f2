import { setTimeout as delay } from 'node:timers/promises';
import { type StartedProgram, WATCH_MS } from '@sysranger/host';

const POLL_MS = 100;
const SCAN_EVERY_MS = 500;
/** A start script may hand the work to a supervisor, which takes a moment. */
const APPEAR_MS = 5000;

/** Waits for a program to end. Returns false if the time runs out first. */
export async function hasEnded(program: StartedProgram, within: number): Promise<boolean> {
  for (const deadline = performance.now() + within; !program.exit && performance.now() < deadline; )
    await delay(POLL_MS);
  return program.exit !== undefined;
}

export async function failureOf(name: string, program: StartedProgram, what: string): Promise<Error> {
  const printed = await program.output();
  return new Error(`${name} ${what}${printed && `: ${printed}`}`);
}

/** Waits for a daemon to have processes. `isRunning` may throw while that cannot be told. */
export async function appears(isRunning: () => Promise<boolean>): Promise<boolean> {
  for (const deadline = performance.now() + APPEAR_MS; performance.now() < deadline; await delay(SCAN_EVERY_MS))
    if (await isRunning().catch(() => false)) return true;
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
  const began = performance.now();
  await hasEnded(program, WATCH_MS);
  await requireNoError();
  // A daemon that forks, and then finds that it cannot run, exits 0 first.
  if (isRunning) await delay(Math.max(0, began + WATCH_MS - performance.now()));
  const isThere = !isRunning || (await appears(isRunning));
  await requireNoError();
  const summary = program.exit ? `ran ${name}` : `started ${name} as pid ${program.pid}`;
  if (isThere) return summary;
  if (await program.survivor()) return `${summary}, but none of its processes counts as the daemon yet`;
  throw await failureOf(name, program, 'left no daemon running');
}
