import { Counter, type Metric, type Registry } from 'prom-client';
import { qualified } from '#base/environments';
import type { FunctionLifetime, Invocation } from '#features/invocation-log';
import { LabelLimit, labelsOf } from './labels';

const BOUNDS_MS = [0.1, 0.5, 1, 5, 10, 50, 100, 500, 1000, 5000, 30_000, 300_000, Infinity];

interface Series {
  /** By trigger, then status. */
  counts: Record<string, Record<string, number>>;
  buckets: number[];
  totalMs: number;
}

/** Counts in plain numbers and makes labels only when scraped, since prom-client hashes labels on every update. */
export class InvocationMetrics {
  private readonly limit = new LabelLimit();
  private readonly byFunction = new Map<string, Series>();

  constructor(registry: Registry) {
    const total: Counter = new Counter({
      name: 'annal_invocations_total',
      help: 'Invocations that this process ran.',
      labelNames: ['function', 'environment', 'trigger', 'status'],
      registers: [registry],
      collect: () => this.collectCounts(total),
    });
    const name = 'annal_invocation_duration_seconds';
    const help = 'How long guests ran, without the wait in the queue.';
    const durations = {
      name,
      get: () => ({ name, help, type: 'histogram', values: this.histogramValues(name) }),
    };
    registry.registerMetric(durations as unknown as Metric);
  }

  add({ environment_id, name }: FunctionLifetime, { trigger, status, duration_ms }: Invocation): void {
    const label = qualified(environment_id, name);
    const series = this.byFunction.get(label) ?? this.newSeries(this.limit.labelFor(label));
    const counts = (series.counts[trigger] ??= {});
    counts[status] = (counts[status] ?? 0) + 1;
    const bucket = BOUNDS_MS.findIndex((bound) => duration_ms <= bound);
    series.buckets[bucket] = (series.buckets[bucket] ?? 0) + 1;
    series.totalMs += duration_ms;
  }

  private newSeries(label: string): Series {
    const series = this.byFunction.get(label) ?? { counts: {}, buckets: BOUNDS_MS.map(() => 0), totalMs: 0 };
    this.byFunction.set(label, series);
    return series;
  }

  private collectCounts(total: Counter): void {
    total.reset();
    for (const [label, { counts }] of this.byFunction) {
      for (const [trigger, byStatus] of Object.entries(counts)) {
        for (const [status, count] of Object.entries(byStatus))
          total.inc({ ...labelsOf('function', label), trigger, status }, count);
      }
    }
  }

  private histogramValues(
    name: string,
  ): { metricName: string; labels: Record<string, string | number>; value: number }[] {
    return [...this.byFunction].flatMap(([label, { buckets, totalMs }]) => {
      let count = 0;
      const labels = labelsOf('function', label);
      return [
        ...BOUNDS_MS.map((bound, index) => {
          count += buckets[index] ?? 0;
          const le = bound === Infinity ? '+Inf' : bound / 1000;
          return { metricName: `${name}_bucket`, labels: { ...labels, le }, value: count };
        }),
        { metricName: `${name}_sum`, labels, value: totalMs / 1000 },
        { metricName: `${name}_count`, labels, value: count },
      ];
    });
  }
}
