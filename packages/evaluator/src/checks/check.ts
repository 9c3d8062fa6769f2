import type { Heading, Instance, Reading, TestResult } from '@sysranger/protocol';
import type { FleetStrikes } from '../fleet-strikes.ts';
import type { InstanceMemory, Series } from '../memory.ts';
import type { Strikes } from '../strikes.ts';

/** Everything that a test may read. `memory` is what was stored for the instance after the previous snapshot. */
export interface Subject {
  heading: Heading;
  instance: Instance;
  memory: InstanceMemory | undefined;
  /** The time of that snapshot, where it is known. */
  lastAt?: number;
  strikes?: Strikes;
  fleetStrikes?: FleetStrikes;
  /** The host's wall clock shows `heading.at` and this many milliseconds. See `StoredMemory.clock`. */
  clockShift?: number;
}

/**
 * The past values of a field. A value that stays the same is not written down again, so the memory of a sleeping process
 * does not change. Its last value therefore held until the previous snapshot.
 */
export function seriesOf({ memory, lastAt = 0 }: Subject, field: string): Series | undefined {
  const series = memory?.series?.[field];
  const last = series?.at(-1);
  return series && last && last[0] < lastAt ? [...series, [lastAt, last[1]]] : series;
}

/** The same, ending with the value in this snapshot. */
export function seriesUpTo(subject: Subject, field: string, value: number | null): Series | undefined {
  const { at } = subject.heading;
  const past = seriesOf(subject, field)?.filter(([time]) => time < at);
  return past && value !== null ? [...past, [at, value]] : undefined;
}

export type Check = (subject: Subject) => TestResult;

export const resultOf = (passed: boolean): TestResult => (passed ? 'passed' : 'failed');

/**
 * The result of a test whose field has no value. It is `absent` if the value is known not to exist, like the size of a
 * missing file or the response time of a service that is down. Otherwise it is `unknown`.
 */
export function resultForMissingValue({ exists, up, number, pid }: Instance): TestResult {
  const isDeadDaemon = number === 0 && pid === null;
  return exists === false || up === false || isDeadDaemon ? 'absent' : 'unknown';
}

/**
 * A test that lacks earlier values is `not yet known`, and fails with or without `not`. One that is `estimated` rests on
 * when something happened during a pause of the monitor. Its result stands, but is no ground for a repair.
 */
export type Certainty = 'certain' | 'estimated' | 'not yet known';

export interface CompiledTest {
  check: Check;
  /** The value, growth or matched line that led to the result, for tests that have one. */
  figures?(subject: Subject): Partial<Omit<Reading, 'result'>>;
  /** Only for a test that needs earlier values. */
  certainty?(subject: Subject): Certainty;
  /** It is a timer. If it has not passed, that is only for want of time. */
  isTimer?: boolean;
  /** The past values that the test rests on, up to this snapshot. */
  history?(subject: Subject): Series | undefined;
  /** For `count`: what this snapshot adds to it. */
  hits?(subject: Subject): number;
}
