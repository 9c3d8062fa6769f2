import { type Comparison, meetsLevel, type Needs } from '@sysranger/grammar';
import type { Cancel, Clock } from '@sysranger/runtime';

/** How often the facts are read while no `urgent` test holds, and while one does. */
const [CALM_MS, ALERT_MS] = [250, 100];
const SNAPSHOT_MS = 1000;
/** Counting processes lists /proc, which is too slow to do more often. */
const SLOW_FACTS: Record<string, number> = { numprocs: 1000 };

export interface UrgentJob {
  urgent: Needs['urgent'];
  /** Starts a snapshot, and returns false if the previous one is still being taken. */
  take(): boolean;
}

/**
 * Watches the facts that `urgent` names. While its test holds, the collector runs every second, and also as soon as the
 * fact passes one of the rules' own thresholds. Returns a function that stops it.
 */
export function watchUrgent(jobs: UrgentJob[], clock: Clock, readFact: (name: string) => number | null): Cancel {
  const states = jobs.map((job) => ({ ...job, takenAt: Number.NEGATIVE_INFINITY, passed: 0 }));
  const readings = new Map<string, { at: number; value: number | null }>();
  let [now, cancel]: [number, Cancel?] = [0];

  const holds = (test: Comparison): boolean => {
    let reading = readings.get(test.field);
    if (!reading || now - reading.at > (SLOW_FACTS[test.field] ?? 0)) {
      reading = { at: now, value: readFact(test.field) };
      readings.set(test.field, reading);
    }
    return reading.value !== null && meetsLevel(test, reading.value);
  };

  const look = (): void => {
    now = clock.elapsed();
    let isCalm = true;
    for (const state of states) {
      if (!state.urgent.tests.some(holds)) continue;
      isCalm = false;
      const passed = state.urgent.steps.filter(holds).length;
      const isDue = now - state.takenAt >= SNAPSHOT_MS || passed > state.passed;
      if (isDue && state.take()) Object.assign(state, { takenAt: now, passed });
    }
    cancel = clock.after(isCalm ? CALM_MS : ALERT_MS, look);
  };

  if (jobs.length > 0) cancel = clock.after(CALM_MS, look);
  return () => cancel?.();
}
