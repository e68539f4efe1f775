import { messageOf } from '#base/errors';
import type { Logger } from '#base/logging';
import type { Settings } from '#platform/settings';
import { type BlobStore, FileBlobStore, openGridFsBlobStore } from '#storage/blobs';
import { type EventLog, openEventStoreLog, openSqliteEventLog } from '#storage/event-log';
import { openMongo } from '#storage/mongo';
import { openMongoRowStore, openSqliteRowStore, type RowStore } from '#storage/row-store';
import { convertIfUnused, READ_MODEL_FILE } from '#storage/sqlite';

const EVENTS_FILE = 'events.db';
const RECORDS_FILE = 'records.db';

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
  const readRows = await openSqliteRowStore(dataFolder.file(READ_MODEL_FILE));
  const records = await openSqliteRowStore(dataFolder.file(RECORDS_FILE));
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

/** A file that is not converted works as well, and reuses its free space, so a failure stops nothing. */
export function convertOldFiles({ dataFolder, eventStoreUrl, mongoUrl }: Settings, logger: Logger): void {
  const files = [
    ...(eventStoreUrl ? [] : [EVENTS_FILE]),
    ...(mongoUrl ? [] : [READ_MODEL_FILE, RECORDS_FILE]),
  ];
  for (const file of files) {
    try {
      convertIfUnused(dataFolder.file(file), ({ usedBytes }) =>
        logger.info({ file, bytes: usedBytes }, 'Rewriting a file once, so that it can give space back'),
      );
    } catch (error) {
      logger.warn({ file, error: messageOf(error) }, 'A file could not be rewritten to give space back');
    }
  }
}

/** The only place that knows which adapters are in use. */
export async function openStores(settings: Settings, warn?: (message: string) => void): Promise<Stores> {
  const { dataFolder, eventStoreUrl, eventStoreNamespace, mongoUrl } = settings;
  if (settings.usesDataFolder) dataFolder.create();
  const log = await (eventStoreUrl
    ? openEventStoreLog(eventStoreUrl, eventStoreNamespace, warn)
    : openSqliteEventLog(dataFolder.file(EVENTS_FILE)));
  const rows = await (mongoUrl ? openMongoRows(mongoUrl) : openEmbeddedRows(settings));
  return { ...rows, log, close: async () => void (await Promise.all([log.close(), rows.close()])) };
}
