import type { Reading } from '@sysranger/protocol';
import type { Series } from './memory.ts';

const POINTS = 30;

/**
 * Resamples a series for the chart in a mail. With `areMeans`, each value holds for the whole interval before it, and
 * otherwise the measure is taken to move evenly from one value to the next.
 */
export function evenlySpaced(series: Series, areMeans: boolean): Pick<Reading, 'history' | 'span'> {
  const from = series[0]?.[0] ?? 0;
  const to = series.at(-1)?.[0] ?? 0;
  // Two values show a trend only if they are means, which say what happened in between.
  if (to <= from || (!areMeans && series.length < 3)) return {};
  let next = 1;
  const history = Array.from({ length: POINTS }, (_, point) => {
    const time = from + ((to - from) * (point + 1)) / POINTS;
    while (next < series.length - 1 && (series[next]?.[0] ?? 0) < time) next++;
    const [before, first] = series[next - 1] ?? [0, 0];
    const [after, second] = series[next] ?? [0, 0];
    return areMeans ? second : first + ((second - first) * (time - before)) / (after - before);
  });
  return { history, span: (to - from) / 1000 };
}
