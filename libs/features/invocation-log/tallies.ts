import type { FunctionLifetime, Invocation } from './invocation';
import { addTo, bandOf } from './latency';
import { type CounterKind, SharedCounters } from './shared-counters';
import type { SideCount } from './side-counts';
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
import type { RowStore, TableWrite } from '#storage/row-store';

const COUNTS: CounterKind<LifetimeCount> = {
  table: countsTable,
  sum: (a, b) => ({
    lifetime: a.lifetime,
    count: a.count + b.count,
    last: a.last > b.last ? a.last : b.last,
  }),
};

function sumIfAny(a = 0, b = 0): number | undefined {
  return a + b || undefined;
}

const PERIODS: CounterKind<PeriodCount> = {
  table: periodsTable,
  sum(a, b) {
    const latency = { ...a.latency };
    addTo(latency, b.latency);
    return {
      start: a.start,
      version: a.version,
      count: a.count + b.count,
      errors: a.errors + b.errors,
      timeouts: a.timeouts + b.timeouts,
      recovered: sumIfAny(a.recovered, b.recovered),
      invalid_signatures: sumIfAny(a.invalid_signatures, b.invalid_signatures),
      latency,
    };
  },
};

/** What one version of a function has added in one minute, and is yet to be written. */
interface OpenTally {
  lifetime: number;
  total: LifetimeCount;
  minute: PeriodCount;
  hour: PeriodCount;
}

/** Adds this process's invocations to the stored counts and statistics. */
export class Tallies {
  private readonly counts: SharedCounters<LifetimeCount>;
  private readonly periods: SharedCounters<PeriodCount>;
  /** Saves building three keys for each call. A function has two, since in a rollout two versions take turns. */
  private readonly latest = new Map<string, OpenTally[]>();

  constructor(private readonly records: RowStore) {
    this.counts = new SharedCounters(records, COUNTS);
    this.periods = new SharedCounters(records, PERIODS);
  }

  /** How many rows are waiting to be written. */
  get waiting(): number {
    return this.counts.waiting + this.periods.waiting;
  }

  /** `time` is when it ended, so that periods fill in order however long a call took. Not during `write`. */
  add(lifetime: FunctionLifetime, invocation: Invocation, time: number): void {
    const { total, minute, hour } = this.tallyFor(lifetime, invocation.function_version, time);
    total.count++;
    if (invocation.timestamp > total.last) total.last = invocation.timestamp;
    const band = bandOf(invocation.duration_ms);
    for (const period of [minute, hour]) {
      period.count++;
      if (invocation.status === 'error') period.errors++;
      if (invocation.status === 'timeout') period.timeouts++;
      period.latency[band] = (period.latency[band] ?? 0) + 1;
    }
  }

  /** Not during `write`. */
  addSideCount({ figure, functionId, version, time, count }: SideCount): void {
    for (const kind of ['minute', 'hour'] as const) {
      const period = this.periodFor(functionId, kind, version, time);
      period[figure] = (period[figure] ?? 0) + count;
    }
  }

  /** Stores `first`, and then all that was added. After a failure, call it again. */
  async write(first: TableWrite[]): Promise<void> {
    this.latest.clear();
    let before = first;
    do {
      const changes = [...(await this.periods.prepare()), ...(await this.counts.prepare())];
      await this.records.write([...before, ...changes]);
      await this.periods.confirm();
      await this.counts.confirm();
      before = [];
    } while (this.waiting > 0);
  }

  private tallyFor(lifetime: FunctionLifetime, version: number, time: number): OpenTally {
    const latest = this.latest.get(lifetime.id) ?? [];
    for (const open of latest) {
      const isSame =
        open.lifetime === lifetime.created_version &&
        open.minute.version === version &&
        open.minute.start === time - (time % PERIOD_MS.minute);
      if (isSame) return open;
    }
    const key = lifetimeKey(lifetime);
    const tally = {
      lifetime: lifetime.created_version,
      total: this.counts.increment(key, { lifetime: key, count: 0, last: '' }),
      minute: this.periodFor(lifetime.id, 'minute', version, time),
      hour: this.periodFor(lifetime.id, 'hour', version, time),
    };
    this.latest.set(lifetime.id, [tally, ...latest.slice(0, 1)]);
    return tally;
  }

  private periodFor(functionId: string, period: Period, version: number, time: number): PeriodCount {
    const start = time - (time % PERIOD_MS[period]);
    const zero = { start, version, count: 0, errors: 0, timeouts: 0, latency: {} };
    return this.periods.increment(`${periodKey(functionId, period, start)}:${version}`, zero);
  }
}
