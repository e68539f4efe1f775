import { randomBytes } from 'node:crypto';
import { type Change, change, revisionOf, type Row } from '#storage/row-store';
import type { Invocation, Lifetime } from './invocation';
import { bandOf } from './latency';
import {
  type CountShare,
  countsTable,
  lifetimeKey,
  type Period,
  PERIOD_MS,
  periodKey,
  type PeriodShare,
  periodsTable,
} from './tables';

interface Share<Value> {
  key: string;
  value: Value;
}

/** The shares that one version is adding to at present. */
interface Tally {
  total: Share<CountShare>;
  minute: Share<PeriodShare>;
  hour: Share<PeriodShare>;
}

function shareKey(prefix: string): string {
  return `${prefix}:${randomBytes(8).toString('hex')}`;
}

function rowsOf<Value extends { count: number }>(shares: Set<Share<Value>>): Row<Value>[] {
  const rows = [...shares].map(({ key, value }) => ({ key, revision: revisionOf(value.count), value }));
  shares.clear();
  return rows;
}

/** This process's shares of the counts and statistics. */
export class Tallies {
  private readonly byFunction = new Map<string, Tally & { lifetime: number }>();
  private readonly changedCounts = new Set<Share<CountShare>>();
  private readonly changedPeriods = new Set<Share<PeriodShare>>();

  /** `time` is when it ended, so that periods fill in order however long a call took. */
  add(lifetime: Lifetime, invocation: Invocation, time: number): void {
    const before = this.byFunction.get(lifetime.id);
    const total =
      before?.lifetime === lifetime.created_version
        ? before.total
        : {
            key: shareKey(lifetimeKey(lifetime)),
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

  /** The shares that changed since the last call. Write them before adding more. */
  takeChanges(): Change[] {
    return [
      change(periodsTable, rowsOf(this.changedPeriods)),
      change(countsTable, rowsOf(this.changedCounts)),
    ];
  }

  private addToPeriod(
    open: Share<PeriodShare> | undefined,
    period: Period,
    { function_id, function_version: version, status }: Invocation,
    time: number,
    band: number,
  ): Share<PeriodShare> {
    const start = time - (time % PERIOD_MS[period]);
    const share: Share<PeriodShare> =
      open?.value.start === start && open.value.version === version
        ? open
        : {
            key: shareKey(periodKey(function_id, period, start)),
            value: { start, version, count: 0, errors: 0, timeouts: 0, latency: {} },
          };
    share.value.count++;
    if (status === 'error') share.value.errors++;
    if (status === 'timeout') share.value.timeouts++;
    share.value.latency[band] = (share.value.latency[band] ?? 0) + 1;
    this.changedPeriods.add(share);
    return share;
  }
}
