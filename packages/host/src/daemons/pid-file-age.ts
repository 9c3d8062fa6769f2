import { stat } from 'node:fs/promises';
import type { HostProcess, HostSource } from '../source.ts';

/**
 * Slack for comparing a process's start with the time of its pid file. Start times are worked out from the uptime, and
 * some filesystems keep only whole seconds.
 */
const START_TOLERANCE_MS = 5000;
/** The longest that a host is expected to take from starting init to mounting /proc. */
const MOUNT_DELAY_MS = 120_000;

/**
 * The earliest time that the clock can have shown when a process started. That is earlier than `startedAt` if the clock
 * has been set forward since the boot. The date of /proc shows what the clock was then. Undefined if nothing does.
 */
async function earliestStart(source: HostSource, startedAt: number): Promise<number | undefined> {
  if (!source.live) return undefined;
  // The monitor may have a /proc of its own, which was mounted later than init's.
  const proc = await stat('/proc/1/root/proc')
    .catch(() => stat('/proc'))
    .catch(() => undefined);
  const init = await source.process(1).catch(() => undefined);
  const bootedAt = init && source.startTime(init);
  if (!proc || !bootedAt || proc.mtimeMs > bootedAt + MOUNT_DELAY_MS) return undefined;
  const sinceMount = Math.max(0, startedAt - bootedAt - MOUNT_DELAY_MS);
  return Math.min(startedAt, proc.mtimeMs + sinceMount);
}

/**
 * Whether a process was already running when a file was written. The file's time is by the clock as it was then, and
 * the process's start by the clock as it is now. So the answer is null if a step of the clock could account for it.
 */
export async function wasRunningAt(
  source: HostSource,
  process: HostProcess,
  writtenAt: number,
): Promise<boolean | null> {
  const startedAt = source.startTime(process);
  if (startedAt === null) return true;
  // A file from the future means that the clock was set back, which makes every process seem older than it.
  if (writtenAt > Date.now() + START_TOLERANCE_MS) return null;
  if (startedAt <= writtenAt + START_TOLERANCE_MS) return true;
  const earliest = await earliestStart(source, startedAt);
  return earliest !== undefined && earliest > writtenAt + START_TOLERANCE_MS ? false : null;
}
