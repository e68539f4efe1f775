import { Injectable } from '@nestjs/common';
import { readRange, RowStore } from '#storage/row-store';
import { addTo, type Histogram, percentile } from './latency';
import { type Period, PERIOD_MS, type PeriodCount, periodKey, periodsTable } from './tables';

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

/** How far back each kind of period is ever read. */
export const LONGEST_WINDOW_MS: Record<Period, number> = {
  minute: WINDOWS['6h'].stepMs * WINDOWS['6h'].steps,
  hour: WINDOWS['30d'].stepMs * WINDOWS['30d'].steps,
};

export interface Figures {
  invocations: number;
  /** Time-outs included. */
  errors: number;
  timeouts: number;
  /** Errors that a later attempt of the same delivery made good, if any. */
  recovered_errors?: number;
  p50_ms: number | null;
  p95_ms: number | null;
}

export interface FunctionStats extends Figures {
  recovered_errors: number;
  invalid_signatures: number;
  series: (Figures & { time: string; invalid_signatures?: number })[];
  versions: (Figures & { version: number })[];
  /** How many older versions `versions` had no room for, if any. */
  omitted_versions?: number;
}

/** A running sum of periods. */
class Total {
  private readonly latency: Histogram = {};
  private readonly calls = { invocations: 0, errors: 0, timeouts: 0 };
  private recovered = 0;
  invalidSignatures = 0;

  add({ count, errors, timeouts, latency, recovered = 0, invalid_signatures = 0 }: PeriodCount): void {
    this.calls.invocations += count;
    this.calls.errors += errors + timeouts;
    this.calls.timeouts += timeouts;
    this.recovered += recovered;
    this.invalidSignatures += invalid_signatures;
    addTo(this.latency, latency);
  }

  figures(): Figures {
    // A crash may have lost the count of an error whose record was stored.
    const recovered_errors = Math.min(this.recovered, this.calls.errors);
    return {
      ...this.calls,
      ...(recovered_errors > 0 && { recovered_errors }),
      p50_ms: percentile(this.latency, 0.5),
      p95_ms: percentile(this.latency, 0.95),
    };
  }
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

  /** `versions` has the newest `maxVersions`. */
  async of(functionId: string, window: Window, now: number, maxVersions: number): Promise<FunctionStats> {
    const { stepMs, steps } = WINDOWS[window];
    const start = windowStart(window, now);
    const period = stepMs < hour ? 'minute' : 'hour';
    const range = {
      above: periodKey(functionId, period, start),
      below: periodKey(functionId, period, start + steps * stepMs),
    };
    const whole = new Total();
    const byStep = Array.from({ length: steps }, () => new Total());
    const byVersion = new Map<number, Total>();
    for await (const rows of readRange(this.records, periodsTable, range)) {
      for (const { value } of rows) {
        byStep[Math.floor((value.start - start) / stepMs)]?.add(value);
        whole.add(value);
        // A version that has only refused webhooks never ran.
        if (value.count === 0 && !value.recovered) continue;
        const ofVersion = byVersion.get(value.version) ?? new Total();
        byVersion.set(value.version, ofVersion);
        ofVersion.add(value);
      }
    }
    const newest = [...byVersion].sort(([a], [b]) => b - a).slice(0, maxVersions);
    return {
      recovered_errors: 0,
      ...whole.figures(),
      invalid_signatures: whole.invalidSignatures,
      series: byStep.map((total, step) => ({
        time: new Date(start + step * stepMs).toISOString(),
        ...total.figures(),
        ...(total.invalidSignatures > 0 && { invalid_signatures: total.invalidSignatures }),
      })),
      versions: newest.map(([version, total]) => ({ version, ...total.figures() })),
      ...(byVersion.size > maxVersions && { omitted_versions: byVersion.size - maxVersions }),
    };
  }
}
