import type { VNode } from 'preact';
import { linePath, roundUp } from './geometry';

export const MARGIN = { left: 58, right: 18 };

const [TOP, BOTTOM] = [32, 102];
export const PLOT_HEIGHT = BOTTOM + 8;

/** In a narrower chart, the titles begin above the axis labels, to have room. */
const NARROW = 440;

/** An estimate, good enough to keep a version's line from crossing a title, and a label within the chart. */
export const LETTER_WIDTH = 6.2;

export interface Series {
  tone: string;
  shape: 'bars' | 'line';
  values: (number | null)[];
}

interface PlotProps {
  title: string;
  /** The figures beside the title. */
  reading: string;
  series: Series[];
  format: (value: number) => string;
  width: number;
  offset: number;
}

/** One band of the chart. The bands share a time axis. */
export function Plot({ title, reading, series, format, width, offset }: PlotProps): VNode {
  const top = roundUp(Math.max(...series.flatMap(({ values }) => values.map((value) => value ?? 0))));
  const step = (width - MARGIN.left - MARGIN.right) / (series[0]?.values.length ?? 1);
  const x = (index: number): number => MARGIN.left + (index + 0.5) * step;
  const y = (value: number): number => BOTTOM - ((BOTTOM - TOP) * value) / top;
  const titleX = width < NARROW ? 12 : MARGIN.left;
  const bar = (value: number | null, index: number): string =>
    value
      ? `M${x(index) - step * 0.38} ${BOTTOM}V${Math.min(y(value), BOTTOM - 1.5)}h${step * 0.76}V${BOTTOM}z`
      : '';
  return (
    <g transform={`translate(0 ${offset})`}>
      {[0, top].map((value) => (
        <text key={value} x={MARGIN.left - 8} y={y(value) + 4} text-anchor="end">
          {format(value)}
        </text>
      ))}
      <path
        class="grid"
        d={[0, top / 2, top].map((at) => `M${MARGIN.left} ${y(at)}H${width - MARGIN.right}`).join('')}
      />
      {series.map(({ tone, shape, values }) => (
        <path
          key={tone}
          class={`${shape} ${tone}`}
          d={shape === 'bars' ? values.map(bar).join('') : linePath(values, x, y)}
        />
      ))}
      <rect
        class="backing"
        x={titleX}
        y={TOP - 24}
        width={LETTER_WIDTH * (title + reading).length + 12}
        height="17"
      />
      <text class="plot-title" x={titleX} y={TOP - 11}>
        <tspan>{title}</tspan>
        <tspan dx="8">{reading}</tspan>
      </text>
    </g>
  );
}
