import { Injectable } from '@nestjs/common';
import { RowStore } from '#storage/row-store';
import { addTo, type Histogram, percentile } from './latency';
import { PERIOD_MS, type PeriodCount, periodKey, periodsTable } from './tables';

const { minute, hour } = PERIOD_MS;

export const WINDOWS = {
  '15m': { stepMs: minute, steps: 15 },
  '1h': { stepMs: minute, steps: 60 },
  '6h': { stepMs: 5 * minute, steps: 72 },
  '24h': { stepMs: hour, steps: 24 },
  '7d': { stepMs: 3 * hour, steps: 56 },
  '30d': { stepMs: 12 * hour, steps: 60 },
} as const;

export type Window = keyof typeof WINDOWS;

export interface Figures {
  invocations: number;
  /** Time-outs included. */
  errors: number;
  timeouts: number;
  p50_ms: number | null;
  p95_ms: number | null;
}

export interface FunctionStats extends Figures {
  series: (Figures & { time: string })[];
  versions: (Figures & { version: number })[];
}

function figuresOf(counts: PeriodCount[]): Figures {
  const latency: Histogram = {};
  const total = { invocations: 0, errors: 0, timeouts: 0 };
  for (const count of counts) {
    total.invocations += count.count;
    total.errors += count.errors + count.timeouts;
    total.timeouts += count.timeouts;
    addTo(latency, count.latency);
  }
  return { ...total, p50_ms: percentile(latency, 0.5), p95_ms: percentile(latency, 0.95) };
}

function groupBy(counts: PeriodCount[], keyOf: (count: PeriodCount) => number): Map<number, PeriodCount[]> {
  const groups = new Map<number, PeriodCount[]>();
  for (const count of counts) {
    const key = keyOf(count);
    if (!groups.get(key)?.push(count)) groups.set(key, [count]);
  }
  return groups;
}

/** Where a window that ends with the present step begins. */
export function windowStart(window: Window, now: number): number {
  const { stepMs, steps } = WINDOWS[window];
  return now - (now % stepMs) - (steps - 1) * stepMs;
}

/** Reads running totals and never the records, so its cost does not grow with traffic. */
@Injectable()
export class InvocationStats {
  constructor(private readonly records: RowStore) {}

  async of(functionId: string, window: Window, now: number): Promise<FunctionStats> {
    const { stepMs, steps } = WINDOWS[window];
    const start = windowStart(window, now);
    const period = stepMs < hour ? 'minute' : 'hour';
    const key = {
      atLeast: periodKey(functionId, period, start),
      below: periodKey(functionId, period, start + steps * stepMs),
    };
    const counts = (await this.records.find(periodsTable, { where: { key }, limit: 1_000_000 })).map(
      ({ value }) => value,
    );
    const byStep = groupBy(counts, (count) => Math.floor((count.start - start) / stepMs));
    return {
      ...figuresOf(counts),
      series: Array.from({ length: steps }, (_, step) => ({
        time: new Date(start + step * stepMs).toISOString(),
        ...figuresOf(byStep.get(step) ?? []),
      })),
      versions: [...groupBy(counts, ({ version }) => version)]
        .sort(([a], [b]) => b - a)
        .map(([version, group]) => ({ version, ...figuresOf(group) })),
    };
  }
}
