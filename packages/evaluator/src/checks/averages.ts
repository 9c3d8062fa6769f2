import { type Average, meetsLevel } from '@sysranger/grammar';
import { GAP_PERIODS, type Heading } from '@sysranger/protocol';
import type { Series } from '../memory.ts';
import { type CompiledTest, resultForMissingValue, resultOf, type Subject } from './check.ts';
import { measureOf } from './comparisons.ts';

// In the series of an average, each value is the mean from the time of the sample before it up to its own time. The
// first sample only marks where the series begins.

/** A mean is exact while its window has at most this many changes of value. Beyond that, neighbours are merged. */
const MAX_SAMPLES = 128;

export const meanKey = ({ field, seconds }: Average): string => `${field} ${seconds}`;

/** Merges the two neighbouring intervals that are the shortest together, which keeps their sum exact. */
function mergeShortest(series: Series): void {
  const timeOf = (index: number): number => series[index]?.[0] ?? 0;
  const span = (index: number): number => timeOf(index + 1) - timeOf(index - 1);
  let best = 1;
  for (let index = 2; index < series.length - 1; index++) if (span(index) < span(best)) best = index;
  const area = (index: number): number => (series[index]?.[1] ?? 0) * (timeOf(index) - timeOf(index - 1));
  series.splice(best, 2, [timeOf(best + 1), (area(best) + area(best + 1)) / span(best)]);
}

/** The series with this snapshot's value added. After a gap, or a clock that steps back, it begins again. */
export function extendMean(stored: Series | undefined, { at, every }: Heading, value: number, seconds: number): Series {
  const last = stored?.at(-1);
  if (stored && last?.[0] === at) return stored;
  if (!stored || !last || at < last[0] || (every !== null && at - last[0] > GAP_PERIODS * every * 1000))
    return [[at, value]];
  const first = Math.max(
    0,
    stored.findLastIndex(([time]) => time <= at - seconds * 1000),
  );
  const series = stored.slice(first);
  if (series.length > 1 && last[1] === value) series.pop();
  series.push([at, value]);
  if (series.length > MAX_SAMPLES) mergeShortest(series);
  return series;
}

/** Null if the measure is unknown now, and undefined until the instance has been seen for the whole window. */
export function meanOf(test: Average, subject: Subject): number | null | undefined {
  const value = measureOf(test, subject);
  if (value === null) return null;
  const series = extendMean(subject.memory?.means?.[meanKey(test)], subject.heading, value, test.seconds);
  const start = subject.heading.at - test.seconds * 1000;
  if ((series[0]?.[0] ?? Infinity) > start) return undefined;
  let sum = 0;
  let from = start;
  for (const [time, mean] of series) {
    if (time <= from) continue;
    sum += mean * (time - from);
    from = time;
  }
  // Without rounding, a steady 0.3 could come out as just over 0.3.
  return Number((sum / (test.seconds * 1000)).toPrecision(12));
}

/** The unknown hosts of a count may have been firing for the whole window. */
export function passesWithHigherCount(test: Average, higher: Subject, real: Subject): boolean {
  const added = (measureOf(test, higher) ?? 0) - (measureOf(test, real) ?? 0);
  return meetsLevel(test, (meanOf(test, real) ?? 0) + added);
}

export function compileAverage(test: Average): CompiledTest {
  return {
    check(subject) {
      const mean = meanOf(test, subject);
      if (mean === null) return test.from === 'facts' ? 'unknown' : resultForMissingValue(subject.instance);
      return resultOf(mean !== undefined && meetsLevel(test, mean));
    },
    figures: (subject) => ({ value: meanOf(test, subject) }),
    certainty: (subject) => (meanOf(test, subject) === undefined ? 'not yet known' : 'certain'),
    history(subject) {
      const value = measureOf(test, subject);
      const { heading, memory } = subject;
      if (value === null) return undefined;
      // A steady value is stored as one interval, which may have begun long before the window.
      const start = heading.at - test.seconds * 1000;
      return extendMean(memory?.means?.[meanKey(test)], heading, value, test.seconds).map(([time, mean]) => [
        Math.max(time, start),
        mean,
      ]);
    },
  };
}
