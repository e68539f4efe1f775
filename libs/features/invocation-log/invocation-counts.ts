import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { readRange, type Row, RowStore } from '#storage/row-store';
import type { FunctionLifetime } from './invocation';
import { countsTable, type LifetimeCount, lifetimeKey } from './tables';

const ROWS_AT_ONCE = 2000;

export interface Usage {
  count: number;
  last: string;
}

/** How often, and when last, functions ran. Counts outlive the records. */
@Injectable()
export class InvocationCounts {
  private readonly seen = new LRUCache<string, Usage>({ max: 10_000 });

  constructor(private readonly records: RowStore) {}

  /** In the order given; undefined for a function that never ran. */
  async of(lifetimes: FunctionLifetime[]): Promise<(Usage | undefined)[]> {
    const keys = lifetimes.map(lifetimeKey);
    const totals = new Map<string, Usage>();
    for await (const rows of this.rowsOf([...new Set(keys)])) {
      for (const { value } of rows) {
        const { count = 0, last = '' } = totals.get(value.lifetime) ?? {};
        totals.set(value.lifetime, {
          count: count + value.count,
          last: value.last > last ? value.last : last,
        });
      }
    }
    for (const [key, usage] of totals) this.seen.set(key, usage);
    return keys.map((key) => totals.get(key));
  }

  /** What `of` last found, for when the store is down. */
  lastSeen(lifetime: FunctionLifetime): Usage | undefined {
    return this.seen.get(lifetimeKey(lifetime));
  }

  /** One query is usually enough. Older data has a row for each restart, and is read in steps. */
  private async *rowsOf(keys: string[]): AsyncGenerator<Row<LifetimeCount>[]> {
    const query = { where: { lifetime: { oneOf: keys } }, orderBy: 'lifetime', limit: ROWS_AT_ONCE };
    const rows = await this.records.find(countsTable, query);
    if (rows.length < ROWS_AT_ONCE) {
      yield rows;
      return;
    }
    for (const key of keys)
      yield* readRange(this.records, countsTable, { above: `${key}:`, below: `${key};` });
  }
}
