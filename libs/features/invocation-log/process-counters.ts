import { randomBytes } from 'node:crypto';
import { revisionOf, type Row, type TableWrite, tableWrite } from '#storage/row-store';
import type { FunctionLifetime, Invocation } from './invocation';
import { bandOf } from './latency';
import {
  countsTable,
  type LifetimeCount,
  lifetimeKey,
  type Period,
  PERIOD_MS,
  type PeriodCount,
  periodKey,
  periodsTable,
} from './tables';

interface CounterRow<Value> {
  key: string;
  value: Value;
}

/** The rows that one version is adding to at present. */
interface OpenRows {
  total: CounterRow<LifetimeCount>;
  minute: CounterRow<PeriodCount>;
  hour: CounterRow<PeriodCount>;
}

function newRowKey(prefix: string): string {
  return `${prefix}:${randomBytes(8).toString('hex')}`;
}

function rowsOf<Value extends { count: number }>(counters: Set<CounterRow<Value>>): Row<Value>[] {
  const rows = [...counters].map(({ key, value }) => ({ key, revision: revisionOf(value.count), value }));
  counters.clear();
  return rows;
}

/** This process's own rows of the counts and statistics. */
export class ProcessCounters {
  private readonly byFunction = new Map<string, OpenRows & { lifetime: number }>();
  private readonly changedCounts = new Set<CounterRow<LifetimeCount>>();
  private readonly changedPeriods = new Set<CounterRow<PeriodCount>>();

  /** `time` is when it ended, so that periods fill in order however long a call took. */
  add(lifetime: FunctionLifetime, invocation: Invocation, time: number): void {
    const before = this.byFunction.get(lifetime.id);
    const total =
      before?.lifetime === lifetime.created_version
        ? before.total
        : {
            key: newRowKey(lifetimeKey(lifetime)),
            value: { lifetime: lifetimeKey(lifetime), count: 0, last: '' },
          };
    total.value.count++;
    if (invocation.timestamp > total.value.last) total.value.last = invocation.timestamp;
    this.changedCounts.add(total);

    const band = bandOf(invocation.duration_ms);
    const minute = this.addToPeriod(before?.minute, 'minute', invocation, time, band);
    const hour = this.addToPeriod(before?.hour, 'hour', invocation, time, band);
    if (before?.total !== total || before.minute !== minute || before.hour !== hour) {
      this.byFunction.set(lifetime.id, { lifetime: lifetime.created_version, total, minute, hour });
    }
  }

  /** The rows that changed since the last call. Write them before adding more. */
  takeChanges(): TableWrite[] {
    return [
      tableWrite(periodsTable, rowsOf(this.changedPeriods)),
      tableWrite(countsTable, rowsOf(this.changedCounts)),
    ];
  }

  private addToPeriod(
    open: CounterRow<PeriodCount> | undefined,
    period: Period,
    { function_id, function_version: version, status }: Invocation,
    time: number,
    band: number,
  ): CounterRow<PeriodCount> {
    const start = time - (time % PERIOD_MS[period]);
    const counter: CounterRow<PeriodCount> =
      open?.value.start === start && open.value.version === version
        ? open
        : {
            key: newRowKey(periodKey(function_id, period, start)),
            value: { start, version, count: 0, errors: 0, timeouts: 0, latency: {} },
          };
    counter.value.count++;
    if (status === 'error') counter.value.errors++;
    if (status === 'timeout') counter.value.timeouts++;
    counter.value.latency[band] = (counter.value.latency[band] ?? 0) + 1;
    this.changedPeriods.add(counter);
    return counter;
  }
}
