import type { ChartLimit, Unit } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { quantity, shown } from './format.ts';

const HEIGHT = 120;
const POWERS_OF_TWO = Array.from({ length: 50 }, (_, power) => 2 ** power);

/** Something that was done, at a time in epoch seconds. */
export interface Mark {
  at: number;
  text: string;
}

interface ChartProps {
  limits: ChartLimit[];
  marks: Mark[];
  title: string;
  unit: Unit;
  points: [at: number, value: number | null][];
}

function drawLine(
  { ctx }: uPlot,
  colour: string,
  dash: number[],
  [fromX, fromY, toX, toY]: [number, number, number, number],
): void {
  ctx.save();
  Object.assign(ctx, { strokeStyle: colour, lineWidth: devicePixelRatio });
  ctx.setLineDash(dash.map((length) => length * devicePixelRatio));
  ctx.beginPath();
  ctx.moveTo(fromX, fromY);
  ctx.lineTo(toX, toY);
  ctx.stroke();
  ctx.restore();
}

function drawOverlay(
  chart: uPlot,
  { limits, marks }: Pick<ChartProps, 'limits' | 'marks'>,
  colour: (name: string) => string,
): void {
  const { left, top, width, height } = chart.bbox;
  for (const { value } of limits) {
    const y = chart.valToPos(value, 'y', true);
    if (y >= top) drawLine(chart, colour('--bad'), [4, 3], [left, y, left + width, y]);
  }
  for (const { at } of marks) {
    const x = chart.valToPos(at, 'x', true);
    if (x >= left - 1 && x <= left + width + 1) drawLine(chart, colour('--warn'), [], [x, top, x, top + height]);
  }
}

/** A line chart whose y axis starts at zero. The caption shows the last value, or the one under the pointer. */
export function Chart({ title, unit, points, limits, marks }: ChartProps): VNode {
  const [lowest] = limits.toSorted((a, b) => a.value - b.value);
  // The chart is made once, and reads these when it draws.
  const overlay = useRef({ limits, marks, lowest });
  overlay.current = { limits, marks, lowest };
  const frame = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>();
  const [pointed, setPointed] = useState<number | null>(null);
  useEffect(() => {
    const element = frame.current as HTMLDivElement;
    const colour = (name: string): string => getComputedStyle(element).getPropertyValue(name);
    const axis = { stroke: colour('--quiet'), grid: { stroke: colour('--line'), width: 1 }, ticks: { show: false } };
    const clock = (at: number, step: number): string => new Date(at * 1000).toTimeString().slice(0, step < 60 ? 8 : 5);
    const chart = new uPlot(
      {
        width: element.clientWidth,
        height: HEIGHT,
        legend: { show: false },
        cursor: { y: false, drag: { x: false } },
        scales: { y: { range: (_, __, most) => [0, Math.max(most, overlay.current.lowest?.value ?? 0) * 1.15 || 1] } },
        axes: [
          { ...axis, size: 24, space: 80, values: (_, times, __, ___, step) => times.map((at) => clock(at, step)) },
          {
            ...axis,
            size: 52,
            ...(unit === 'size' && { incrs: POWERS_OF_TWO }),
            values: (_, values) => values.map((value) => quantity(unit, value)),
          },
        ],
        series: [{}, { stroke: colour('--link'), fill: colour('--wash'), width: 1.5, points: { show: false } }],
        hooks: {
          setCursor: [({ cursor }) => setPointed(cursor.idx ?? null)],
          draw: [(drawn) => drawOverlay(drawn, overlay.current, colour)],
        },
      },
      [[], []],
      element,
    );
    plot.current = chart;
    const resizing = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      chart.destroy();
    };
  }, [unit]);
  useEffect(
    () => plot.current?.setData([points.map(([at]) => at), points.map(([, value]) => value)]),
    [points, marks.length],
  );

  const value = points.length > 0 ? quantity(unit, points.at(pointed ?? -1)?.[1]) : 'not collected';
  const timeAt = (index: number): number => points[Math.max(0, Math.min(points.length - 1, index))]?.[0] ?? 0;
  const shownMarks = marks.filter(({ at }) => at >= timeAt(0));
  const near =
    pointed === null ? undefined : shownMarks.find(({ at }) => at >= timeAt(pointed - 1) && at <= timeAt(pointed + 1));
  const limit = lowest && `limit ${quantity(unit, lowest.value)}, by ${shown(lowest.rule)}`;
  return (
    <figure>
      <figcaption>
        {title} <b>{value}</b>
      </figcaption>
      <div
        ref={frame}
        role="img"
        aria-label={`${title} over the last hour, with ${shownMarks.length} actions marked`}
      />
      <p class={near ? 'warn' : 'quiet'}>{near?.text ?? limit}</p>
    </figure>
  );
}
