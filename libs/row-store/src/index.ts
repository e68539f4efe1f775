import { SqliteRowStore } from './adapters/sqlite-row-store';
import type { RowStore } from './row-store';

export * from './row-store';

export function openSqliteRowStore(file: string): Promise<RowStore & { close(): Promise<void> }> {
  return SqliteRowStore.open(file);
}
