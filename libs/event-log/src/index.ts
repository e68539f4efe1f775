import { SqliteEventLog } from './adapters/sqlite-event-log';
import type { EventLog } from './event-log';

export * from './event-log';
export * from './streams';

export function openSqliteEventLog(file: string): Promise<EventLog> {
  return SqliteEventLog.open(file);
}
