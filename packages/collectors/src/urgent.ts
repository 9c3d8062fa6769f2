import { totalmem } from 'node:os';
import { type Comparison, meetsLevel, type Needs } from '@sysranger/grammar';
import type { Cancel, Clock } from '@sysranger/runtime';

/** The longest and the shortest time between two readings of the facts. */
const CALM_MS = 1000;
const ALERT_MS = 100;
/** Memory is taken to fill no faster than this many bytes in a millisecond, which is 6 GiB a second. */
const FASTEST_FILL = (6 * 2 ** 30) / 1000;
const SNAPSHOT_MS = 1000;
/** Counting processes lists /proc, which is too slow to do more often. */
const SLOW_FACTS: Record<string, number> = { numprocs: 1000 };

export interface UrgentCollector {
  urgent: Needs['urgent'];
  /** Starts a snapshot, and returns false if the previous one is still being taken. */
  take(): boolean;
}

/**
 * Watches the facts that `urgent` names. While its test holds, the collector runs every second, and also as soon as the
 * fact passes one of the rules' own thresholds. Returns a function that stops it.
 */
export function watchUrgent(
  collectors: UrgentCollector[],
  clock: Clock,
  readFact: (name: string) => number | null,
): Cancel {
  const states = collectors.map((collector) => ({ ...collector, takenAt: Number.NEGATIVE_INFINITY, passed: 0 }));
  const readings = new Map<string, { at: number; value: number | null }>();
  const memoryBytes = totalmem();
  let now = 0;
  let cancel: Cancel | undefined;

  const holds = (test: Comparison): boolean => {
    let reading = readings.get(test.field);
    if (!reading || now - reading.at > (SLOW_FACTS[test.field] ?? 0)) {
      reading = { at: now, value: readFact(test.field) };
      readings.set(test.field, reading);
    }
    return reading.value !== null && meetsLevel(test, reading.value);
  };

  /** How long a test that does not hold can be left alone. The kernel renews the other facts only every few seconds. */
  const timeToSpare = ({ field, thresholds }: Comparison): number => {
    if (field !== 'mem') return CALM_MS;
    const used = readings.get(field)?.value ?? 100;
    const points = Math.min(...thresholds.map(({ level = used }) => Math.abs(level - used)));
    return ((points / 100) * memoryBytes) / FASTEST_FILL;
  };

  const look = (): void => {
    now = clock.elapsed();
    let wait = CALM_MS;
    for (const state of states) {
      if (!state.urgent.tests.some(holds)) {
        wait = Math.min(wait, ...state.urgent.tests.map(timeToSpare));
        continue;
      }
      wait = 0;
      const passed = state.urgent.steps.filter(holds).length;
      const isDue = now - state.takenAt >= SNAPSHOT_MS || passed > state.passed;
      if (isDue && state.take()) {
        state.takenAt = now;
        state.passed = passed;
      }
    }
    cancel = clock.after(Math.max(ALERT_MS, Math.round(wait)), look);
  };

  if (collectors.length > 0) cancel = clock.after(ALERT_MS, look);
  return () => cancel?.();
}
