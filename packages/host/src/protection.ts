import { readFileSync } from 'node:fs';
import { getPriority } from 'node:os';

function oomScoreAdjustment(): number {
  try {
    return Number(readFileSync('/proc/self/oom_score_adj', 'latin1'));
  } catch {
    return 0;
  }
}

/**
 * A child inherits the monitor's raised priority and its protection from the OOM killer. This gives a command that
 * drops both and then becomes the one given. If the monitor has neither, that is the command itself.
 */
export function withoutProtection(command: readonly string[]): readonly string[] {
  const nice = getPriority();
  const reniced = nice < 0 ? ['/usr/bin/nice', '-n', String(-nice), ...command] : command;
  if (oomScoreAdjustment() >= 0) return reniced;
  return ['/bin/sh', '-c', 'echo 0 >/proc/self/oom_score_adj; exec "$@"', 'sysranger', ...reniced];
}
