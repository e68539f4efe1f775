import type { MongoConnection } from '#storage/mongo';
import { SqliteRowStore } from './adapters/sqlite-row-store';
import type { RowStore } from './row-store';

export * from './key-range';
export * from './row-store';

export function openSqliteRowStore(file: string): Promise<RowStore & { close(): Promise<void> }> {
  return SqliteRowStore.open(file);
}

export async function openMongoRowStore(connection: MongoConnection): Promise<RowStore> {
  const { MongoRowStore } = await import('./adapters/mongo-row-store.js');
  return new MongoRowStore(connection);
}
