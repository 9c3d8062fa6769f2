import type { Comparison, Threshold } from '@sysranger/grammar';
import { holds, type Measure } from '@sysranger/grammar';
import { type Facts, GAP_PERIODS } from '@sysranger/protocol';
import { growthOf } from '../growth.ts';
import { type Certainty, type Check, resultForMissingValue, type Subject, seriesOf } from './check.ts';

/**
 * Growth is compared with this tolerance, because in floating point a difference can fall just short: 0.3 - 0.2 < 0.1.
 */
const ROUNDING_TOLERANCE = 1e-9;
/** A pause up to this long never discards growth. It is longer than a restart of the monitor takes. */
const LONG_PAUSE_MS = 10 * 60_000;

/** Two snapshots are one period apart if they are within this share of a period of being so. */
const PERIOD_TOLERANCE = 0.5;

/** A custom collector may give a number as text, as a Prometheus label always is. */
const NUMBER_AS_TEXT = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

export function measureOf({ from, field, ratio }: Omit<Measure, 'unit'>, subject: Subject): number | null {
  if (ratio) {
    const top = measureOf(ratio[0], subject);
    const bottom = measureOf(ratio[1], subject);
    return top === null || !bottom ? null : top / bottom;
  }
  const value = from === 'facts' ? subject.heading.facts[field as keyof Facts] : subject.instance[field];
  if (typeof value === 'number') return Number.isNaN(value) ? null : value;
  return typeof value === 'boolean' || (typeof value === 'string' && NUMBER_AS_TEXT.test(value)) ? Number(value) : null;
}

export function growthIn(test: Comparison, subject: Subject, value: number, window?: number): number | null {
  const { at, every } = subject.heading;
  const series = seriesOf(subject, test.field);
  // Growth without a window is meant for one period. After a long pause, such as a night in suspend, nearly everything
  // would exceed the threshold, so no growth is reported.
  const pause = at - (series?.at(-1)?.[0] ?? at);
  if (!window && every !== null && pause > Math.max(GAP_PERIODS * every * 1000, LONG_PAUSE_MS)) return null;
  return growthOf(series, at, value, window && window * 1000);
}

/** How sure one threshold's growth is. `isUrgent` says that snapshots come early on purpose. */
function certaintyOfGrowth(
  test: Comparison,
  { growth = 0, window }: Threshold,
  subject: Subject,
  isUrgent: boolean,
): Certainty {
  const { at, every } = subject.heading;
  const value = measureOf(test, subject) ?? 0;
  const series = seriesOf(subject, test.field);
  const grown = growthIn(test, subject, value, window);
  if (!series || grown === null) return 'not yet known';
  const isEnough = (amount: number): boolean => amount >= growth - ROUNDING_TOLERANCE;
  const period = every === null ? undefined : every * 1000;

  if (!window) {
    const periods = period ? (at - (series.at(-1)?.[0] ?? at)) / period : 1;
    if (!isEnough(grown)) return periods < 1 - PERIOD_TOLERANCE && !isUrgent ? 'not yet known' : 'certain';
    // Bytes and counts grow by whole numbers, so one of the periods had at least the next whole number.
    const isWhole = (test.unit === 'size' || test.unit === 'count') && Number.isInteger(grown);
    const inOnePeriod = isWhole ? Math.ceil(grown / periods) : grown / periods;
    return periods > 1 + PERIOD_TOLERANCE && !isEnough(inOnePeriod) ? 'estimated' : 'certain';
  }
  const start = series.findLastIndex(([time]) => time <= at - window * 1000);
  const before = series[start];
  if (!before) return isEnough(grown) ? 'certain' : 'not yet known';
  // If the window begins in a pause, the value at its start may have been that of either end of the pause.
  const after = series[start + 1] ?? [at, value];
  const isPause = period !== undefined && after[0] - before[0] > Math.max(GAP_PERIODS * period, (window * 1000) / 4);
  return isPause && isEnough(value - before[1]) !== isEnough(value - after[1]) ? 'estimated' : 'certain';
}

/** For a comparison that has growth in it. A threshold whose level is not met is decided by that alone. */
export function compileCertainty(test: Comparison, isUrgent: boolean): (subject: Subject) => Certainty {
  const each = test.thresholds.map((threshold) => ({
    threshold,
    check: compileComparison({ ...test, thresholds: [threshold] }),
  }));
  return (subject) => {
    const value = measureOf(test, subject);
    if (value === null) return 'certain';
    let certainty: Certainty = 'certain';
    for (const { threshold, check } of each) {
      const { level, growth } = threshold;
      if (level !== undefined && !holds[test.operator](value, level)) continue;
      const own = growth === undefined ? 'certain' : certaintyOfGrowth(test, threshold, subject, isUrgent);
      // One threshold that is surely met is enough.
      if (own === 'certain' && check(subject) === 'passed') return 'certain';
      if (own !== 'certain' && certainty !== 'estimated') certainty = own;
    }
    return certainty;
  };
}

export function compileComparison(test: Comparison): Check {
  const compare = holds[test.operator];
  const meets = ({ level, growth, window }: Threshold, value: number, subject: Subject): boolean => {
    if (level !== undefined && !compare(value, level)) return false;
    return growth === undefined || (growthIn(test, subject, value, window) ?? -Infinity) >= growth - ROUNDING_TOLERANCE;
  };
  const check: Check = (subject) => {
    const value = measureOf(test, subject);
    if (value === null) return test.from === 'facts' ? 'unknown' : resultForMissingValue(subject.instance);
    for (const threshold of test.thresholds) if (meets(threshold, value, subject)) return 'passed';
    return 'failed';
  };
  // A fast path for the usual comparison, one field against one level as in `cpu(gt,50)`, which is most of the work of
  // an evaluation.
  const [{ level, growth } = {}, other] = test.thresholds;
  const { field, from } = test;
  if (from === 'facts' || test.ratio || other || level === undefined || growth !== undefined) return check;
  return (subject) => {
    const value = subject.instance[field];
    if (typeof value !== 'number' || Number.isNaN(value)) return check(subject);
    return compare(value, level) ? 'passed' : 'failed';
  };
}
