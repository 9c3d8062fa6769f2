import type { Series } from './memory.ts';

/** A series is thinned to about this many samples in each window. */
const SAMPLES_PER_WINDOW = 8;

/**
 * How much a value has grown since the previous snapshot or, given a window in milliseconds, over that long.
 * The value at the window's start is interpolated. Where the history is shorter than the window, all of it counts.
 */
export function growthOf(series: Series | undefined, at: number, value: number, window?: number): number | null {
  const previous = series?.at(-1);
  if (!series || !previous) return null;
  if (window === undefined) return value - previous[1];

  const start = at - window;
  const index = series.findLastIndex(([time]) => time <= start);
  const [fromTime, from] = series[Math.max(index, 0)] ?? previous;
  if (index < 0) return value - from;
  const [toTime, to] = series[index + 1] ?? [at, value];
  return value - (from + ((to - from) * (start - fromTime)) / (toTime - fromTime));
}

/** Adds a sample, and drops those that none of the windows (in milliseconds, shortest first) will need. */
export function extend(series: Series | undefined, at: number, value: number, windows: readonly number[]): Series {
  const longest = windows.at(-1);
  // A clock that has stepped back leaves samples in the future.
  const past = series?.filter(([time]) => time < at) ?? [];
  if (longest === undefined || past.length === 0) return [[at, value]];

  const all: Series = [
    ...past.slice(
      Math.max(
        0,
        past.findLastIndex(([time]) => time <= at - longest),
      ),
    ),
    [at, value],
  ];
  const kept: Series = [];
  for (const [index, sample] of all.entries()) {
    const before = kept.at(-1);
    const after = all[index + 1];
    // A sample is dropped only if the gap between its neighbours is small compared with the shortest window that still
    // covers the later neighbour.
    const window = (after && windows.find((length) => at - after[0] <= length)) ?? longest;
    if (!before || !after || after[0] - before[0] > window / SAMPLES_PER_WINDOW) kept.push(sample);
  }
  return kept;
}
