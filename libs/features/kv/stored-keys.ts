import { z } from 'zod';
import type { Row, RowStore } from '#storage/row-store';
import { parseRowKey, rowKeyOf } from './domain';
import { Entries } from './entries';
import { UsageRows } from './usage-rows';

const storedValueSchema = z.object({ size: z.int(), expires_at: z.int().nullable(), base64: z.string() });

/** What is wrong with a key's row, if anything. */
export function faultOfKeyRow({ key: rowKey, value }: Row<unknown>): string | undefined {
  const { store, key } = parseRowKey(rowKey);
  if (key === '' || rowKeyOf(store, key) !== rowKey)
    return `The row ${JSON.stringify(rowKey)} names no key of a store`;
  const stored = storedValueSchema.safeParse(value).data;
  if (stored && Buffer.from(stored.base64, 'base64').length === stored.size) return undefined;
  return `The value of the key ${JSON.stringify(key)} in the store ${JSON.stringify(store)} is damaged`;
}

/** Counts what every store holds, after its rows were written from outside. */
export async function recountStores(records: RowStore): Promise<void> {
  const entries = new Entries(records);
  const usage = new UsageRows(records, entries);
  await usage.onModuleInit();
  for await (const store of entries.stores()) await usage.recount(store);
}
