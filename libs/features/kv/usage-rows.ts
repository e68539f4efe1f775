import { Injectable, type OnModuleInit } from '@nestjs/common';
import { timeOrderedId } from '#base/ids';
import { RowStore, type Table } from '#storage/row-store';
import { costOf, parseRowKey, rowKeyOf } from './domain';
import { Entries } from './entries';

export interface Amounts {
  bytes: number;
  keys: number;
}

export interface StoreUsage extends Amounts {
  store: string;
  /** When the last count of the store's rows began, or 0. */
  counted_at: number;
}

/** It can be counted again from the keys, so an export leaves it out. */
const usageTable: Table<StoreUsage> = {
  name: 'kv_usage',
  columns: { bytes: ({ bytes }) => bytes },
  indexes: [['bytes']],
};

/** A count that seems to be in the future was timed by a wrong clock. */
function wasCountedSince({ counted_at }: StoreUsage, time: number): boolean {
  return counted_at > time && counted_at <= Date.now();
}

/**
 * About how much each store holds. No write spans two rows, so a change is added here after it was made, and a
 * crash can lose that. A recount puts it right.
 */
@Injectable()
export class UsageRows implements OnModuleInit {
  constructor(
    private readonly records: RowStore,
    private readonly entries: Entries,
  ) {}

  onModuleInit(): Promise<void> {
    return this.records.create([usageTable]);
  }

  async read(store: string): Promise<StoreUsage> {
    const row = await this.records.get(usageTable, rowKeyOf(store, ''));
    return row?.value ?? { store, bytes: 0, keys: 0, counted_at: 0 };
  }

  async largest(limit: number): Promise<StoreUsage[]> {
    const query = { where: { bytes: { above: 0 } }, orderBy: 'bytes', descending: true, limit };
    return (await this.records.find(usageTable, query)).map(({ value }) => value);
  }

  /** Adds changes that were made up to `madeAt`, unless a count that began later has seen them. */
  add(store: string, { bytes, keys }: Amounts, madeAt: number): Promise<StoreUsage> {
    return this.update(store, (usage) =>
      wasCountedSince(usage, madeAt)
        ? usage
        : { ...usage, bytes: usage.bytes + bytes, keys: usage.keys + keys },
    );
  }

  /**
   * Growth while it runs may be counted twice. That is the safer error, since a store that seems full is counted
   * again, and one that seems to have room is not.
   */
  async recount(store: string, signal?: AbortSignal): Promise<void> {
    const before = await this.read(store);
    const counted: StoreUsage = { store, bytes: 0, keys: 0, counted_at: Date.now() };
    for await (const step of this.entries.scan(store)) {
      if (signal?.aborted) return;
      for (const entry of step) counted.bytes += costOf(parseRowKey(entry.rowKey).key, entry);
      counted.keys += step.length;
    }
    await this.update(store, (usage) => {
      if (wasCountedSince(usage, counted.counted_at)) return usage;
      const growth = (amount: keyof Amounts): number =>
        usage.counted_at === before.counted_at ? Math.max(0, usage[amount] - before[amount]) : 0;
      return { ...counted, bytes: counted.bytes + growth('bytes'), keys: counted.keys + growth('keys') };
    });
  }

  private async update(store: string, change: (usage: StoreUsage) => StoreUsage): Promise<StoreUsage> {
    const key = rowKeyOf(store, '');
    for (;;) {
      const row = await this.records.get(usageTable, key);
      const value = change(row?.value ?? { store, bytes: 0, keys: 0, counted_at: 0 });
      const next = { key, revision: timeOrderedId(), value };
      if (value === row?.value || (await this.records.compareAndSwap(usageTable, next, row?.revision)))
        return value;
    }
  }
}
