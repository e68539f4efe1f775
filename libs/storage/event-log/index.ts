import { SqliteEventLog } from './adapters/sqlite-event-log';
import type { EventLog } from './event-log';

export { BATCH_EVENTS, memoryFor } from './batches';
export * from './event-log';
export * from './shared/shared-log';
export * from './stored-event';
export * from './stream-writers';
export * from './streams';

export function openSqliteEventLog(file: string): Promise<EventLog> {
  return SqliteEventLog.open(file);
}

/** `namespace` goes before every stream name on the server, so that installations can share one. */
export async function openEventStoreLog(
  url: string,
  namespace = '',
  warn?: (message: string) => void,
): Promise<EventLog> {
  const { EventStoreEventLog } = await import('./adapters/eventstore/eventstore-event-log.js');
  return new EventStoreEventLog(url, namespace, warn);
}
