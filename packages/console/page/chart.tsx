import type { Unit } from '@sysranger/protocol';
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { quantity } from './format.ts';

const HEIGHT = 120;
const POWERS_OF_TWO = Array.from({ length: 50 }, (_, power) => 2 ** power);

interface ChartProps {
  title: string;
  unit: Unit;
  points: [at: number, value: number | null][];
}

/** A line chart whose y axis starts at zero. The caption shows the last value, or the one under the pointer. */
export function Chart({ title, unit, points }: ChartProps): VNode {
  const [frame, plot] = [useRef<HTMLDivElement>(null), useRef<uPlot>()];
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
        scales: { y: { range: (_, __, most) => [0, most * 1.15 || 1] } },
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
        hooks: { setCursor: [({ cursor }) => setPointed(cursor.idx ?? null)] },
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
  useEffect(() => plot.current?.setData([points.map(([at]) => at), points.map(([, value]) => value)]), [points]);

  const value = points.length > 0 ? quantity(unit, points.at(pointed ?? -1)?.[1]) : 'not collected';
  return (
    <figure>
      <figcaption>
        {title} <b>{value}</b>
      </figcaption>
      <div ref={frame} role="img" aria-label={`${title} over the last hour`} />
    </figure>
  );
}
