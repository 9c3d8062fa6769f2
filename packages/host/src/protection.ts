import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { lockMemory } from './syscalls.ts';

const NICE = -10;
const OOM_SCORE_ADJUSTMENT = -1000;

function oomScoreAdjustment(): number {
  try {
    return Number(readFileSync('/proc/self/oom_score_adj', 'latin1'));
  } catch {
    return 0;
  }
}

function succeeds(change: () => unknown): boolean {
  try {
    return change() !== false;
  } catch {
    return false;
  }
}

/**
 * Short of memory, the kernel drops a program's code and reads it back page by page, which can take minutes. The heap
 * cannot be locked too, since V8 aborts when it cannot discard a page. The shipped units keep that out of swap.
 */
function lockCode(): boolean {
  const mappings = readFileSync('/proc/self/maps', 'latin1').matchAll(/^(\w+)-(\w+) r-.p .* \/.*$/gm);
  return Array.from(mappings, ([, from, to]) => lockMemory(BigInt(`0x${from}`), BigInt(`0x${to}`))).every(Boolean);
}

/**
 * Keeps the monitor working while its host is out of memory or processor time. A nice value or an OOM score that the
 * monitor was started with is left as it is. Returns what the kernel refused, as it does in most containers.
 */
export function protectMonitor(): string[] {
  if (process.platform !== 'linux' || process.geteuid?.() !== 0) return [];
  const steps: Record<string, () => unknown> = {
    'protect itself from the OOM killer': () =>
      oomScoreAdjustment() !== 0 || writeFileSync('/proc/self/oom_score_adj', String(OOM_SCORE_ADJUSTMENT)),
    'raise its priority': () =>
      getPriority() !== 0 || readdirSync('/proc/self/task').map((thread) => setPriority(Number(thread), NICE)),
    'lock its code in memory': lockCode,
  };
  return Object.entries(steps).flatMap(([what, step]) => (succeeds(step) ? [] : what));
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
