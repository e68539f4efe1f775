import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Change, FunctionStats } from '../api/types';
import { clock, count, day, duration, percent } from '../ui/format';
import { LETTER_WIDTH, MARGIN, Plot, PLOT_HEIGHT } from './plot';
import { useWidth } from './use-width';
import { VersionLabels, VersionLines } from './version-marks';

interface ChartProps {
  stats: FunctionStats;
  stepMs: number;
  history: Change[];
  suspect?: number;
}

const HEAD = 22;
const AXIS = HEAD + 3 * PLOT_HEIGHT;
const HOUR_MS = 3_600_000;
const TICK_ROOM = 90;

/** Calls, errors and latency over one time axis. The pointer or the arrow keys pick a step to read. */
export function TrafficChart({ stats, stepMs, history, suspect }: ChartProps): VNode {
  const [element, width] = useWidth();
  const [cursor, setCursor] = useState<number>();
  const { series } = stats;
  const start = Date.parse(series[0]?.time ?? '');
  const step = (width - MARGIN.left - MARGIN.right) / series.length;
  const xOf = (time: string): number => MARGIN.left + ((Date.parse(time) - start) / stepMs) * step;
  const moveTo = (index: number): void => setCursor(Math.max(0, Math.min(series.length - 1, index)));
  const onKeyDown = ({ key }: KeyboardEvent): void => {
    if (key === 'ArrowLeft') moveTo((cursor ?? series.length) - 1);
    if (key === 'ArrowRight') moveTo((cursor ?? -1) + 1);
  };

  const picked = cursor === undefined ? undefined : series[cursor];
  const { invocations, errors, p50_ms, p95_ms } = picked ?? stats;
  const when = picked ? `from ${day(picked.time)}, ${clock(picked.time)}` : 'in this window';
  const placed = history
    .map(({ recorded_at, version }) => ({ x: Math.min(xOf(recorded_at), width - MARGIN.right), version }))
    .filter(({ x }) => x >= MARGIN.left)
    .reverse();
  const marks = { name: stats.name, placed, suspect, width, height: AXIS - 8 };
  const stepsPerTick = [1, 2, 3, 5, 10, 15, 20, 30].find((steps) => steps * step >= TICK_ROOM) ?? 30;
  const tickText = (time: string): string =>
    stepMs > HOUR_MS ? `${day(time)}, ${clock(time)}` : clock(time);
  const ticks = series.filter(
    ({ time }) =>
      (Date.parse(time) / stepMs) % stepsPerTick === 0 &&
      xOf(time) + (tickText(time).length * LETTER_WIDTH) / 2 <= width,
  );

  return (
    <div class="chart" ref={element}>
      {width > 0 && (
        <svg
          width={width}
          height={AXIS + 20}
          role="group"
          aria-label="Calls, errors and latency. The arrow keys step through time."
          tabindex={0}
          onKeyDown={onKeyDown}
          onPointerMove={({ clientX, currentTarget }) =>
            moveTo(Math.floor((clientX - currentTarget.getBoundingClientRect().left - MARGIN.left) / step))
          }
          onPointerLeave={() => setCursor(undefined)}
          onBlur={() => setCursor(undefined)}
        >
          {picked && (
            <rect class="cursor" x={xOf(picked.time)} y={HEAD} width={step} height={AXIS - HEAD - 8} />
          )}
          <VersionLines {...marks} />
          <Plot
            title="Calls"
            reading={`${count(invocations)} ${when}`}
            series={[{ tone: 'calls', shape: 'bars', values: series.map((at) => at.invocations) }]}
            format={count}
            width={width}
            offset={HEAD}
          />
          <Plot
            title="Errors"
            reading={errors ? `${count(errors)}, or ${percent(errors, invocations)} of calls` : 'none'}
            series={[{ tone: 'bad', shape: 'bars', values: series.map((at) => at.errors) }]}
            format={count}
            width={width}
            offset={HEAD + PLOT_HEIGHT}
          />
          <Plot
            title="Latency"
            reading={
              p95_ms === null ? 'no calls' : `p95 ${duration(p95_ms)}, p50 (dotted) ${duration(p50_ms)}`
            }
            series={[
              { tone: 'median', shape: 'line', values: series.map((at) => at.p50_ms) },
              { tone: 'latency', shape: 'line', values: series.map((at) => at.p95_ms) },
            ]}
            format={duration}
            width={width}
            offset={HEAD + 2 * PLOT_HEIGHT}
          />
          {ticks.map(({ time }) => (
            <text key={time} x={xOf(time)} y={AXIS + 10} text-anchor="middle">
              {tickText(time)}
            </text>
          ))}
          <VersionLabels {...marks} />
        </svg>
      )}
    </div>
  );
}
