import type { Settings } from '#platform/settings';
import { type BlobStore, FileBlobStore, openGridFsBlobStore } from '#storage/blobs';
import { type EventLog, openEventStoreLog, openSqliteEventLog } from '#storage/event-log';
import { openMongo } from '#storage/mongo';
import { openMongoRowStore, openSqliteRowStore, type RowStore } from '#storage/row-store';

export interface Stores {
  log: EventLog;
  /** Derived from the log, so it can be thrown away. */
  readRows: RowStore;
  /** Primary data beside the log: invocation records, their counts, and the trigger sources' cursors. */
  records: RowStore;
  blobs: BlobStore;
  close(): Promise<void>;
}

async function openEmbeddedRows({ dataFolder }: Settings): Promise<Omit<Stores, 'log'>> {
  const readRows = await openSqliteRowStore(dataFolder.file('read-model.db'));
  const records = await openSqliteRowStore(dataFolder.file('records.db'));
  return {
    readRows,
    records,
    blobs: new FileBlobStore(dataFolder.file('blobs')),
    close: async () => void (await Promise.all([readRows.close(), records.close()])),
  };
}

async function openMongoRows(url: string): Promise<Omit<Stores, 'log'>> {
  const connection = await openMongo(url, 'ANNAL_MONGO_URL');
  const rows = await openMongoRowStore(connection);
  return {
    readRows: rows,
    records: rows,
    blobs: await openGridFsBlobStore(connection),
    close: () => connection.close(),
  };
}

/** The only place that knows which adapters are in use. */
export async function openStores(settings: Settings): Promise<Stores> {
  const { dataFolder, eventStoreUrl, eventStoreNamespace, mongoUrl } = settings;
  if (settings.usesDataFolder) dataFolder.create();
  const log = await (eventStoreUrl
    ? openEventStoreLog(eventStoreUrl, eventStoreNamespace)
    : openSqliteEventLog(dataFolder.file('events.db')));
  const rows = await (mongoUrl ? openMongoRows(mongoUrl) : openEmbeddedRows(settings));
  return { ...rows, log, close: async () => void (await Promise.all([log.close(), rows.close()])) };
}
