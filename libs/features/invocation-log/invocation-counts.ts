import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { RowStore } from '#storage/row-store';
import type { FunctionLifetime } from './invocation';
import { countsTable, lifetimeKey } from './tables';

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
    const query = { where: { lifetime: { oneOf: keys } }, orderBy: 'lifetime', limit: 1_000_000 };
    for (const { value } of await this.records.find(countsTable, query)) {
      const { count = 0, last = '' } = totals.get(value.lifetime) ?? {};
      totals.set(value.lifetime, { count: count + value.count, last: value.last > last ? value.last : last });
    }
    for (const [key, usage] of totals) this.seen.set(key, usage);
    return keys.map((key) => totals.get(key));
  }

  /** What `of` last found, for when the store is down. */
  lastSeen(lifetime: FunctionLifetime): Usage | undefined {
    return this.seen.get(lifetimeKey(lifetime));
  }
}
