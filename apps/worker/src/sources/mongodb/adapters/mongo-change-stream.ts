import { BSON, type Db, type Document, Timestamp } from 'mongodb';
import { codeOf, messageOf, StoreUnavailableError } from '#base/errors';
import type { StreamStart } from '#features/deliveries';
import type { Operation } from '#features/deliveries/domain';
import { type MongoConnection, openMongo } from '#storage/mongo';
import {
  type ChangeBatch,
  type ChangeStream,
  SourceUnavailableError,
  StreamBrokenError,
  type StreamedChange,
} from '../change-stream';

const AWAIT_MS = 250;
const BATCH_SIZE = 200;
const PRE_IMAGES_WIRE_VERSION = 17;
const OPERATIONS: Record<string, Operation> = {
  insert: 'INSERT',
  update: 'UPDATE',
  replace: 'UPDATE',
  delete: 'DELETE',
};

/** ChangeStreamHistoryLost, ChangeStreamFatalError, InvalidResumeToken, and their older forms. */
const POSITION_LOST: unknown[] = [286, 280, 260, 40576, 40585];
const TOO_LARGE = 10334;

interface ChangeEvent {
  _id: { _data: string };
  operationType: string;
  ns?: { db: string; coll: string };
  clusterTime: Timestamp;
  wallTime?: Date;
  documentKey?: Document;
  fullDocument?: Document | null;
  fullDocumentBeforeChange?: Document | null;
}

/** Relaxed Extended JSON, but with 64-bit integers left whole, where the driver would round them. */
function jsonOf(value: unknown): unknown {
  if (value === null || value === undefined) return null;
  if (['string', 'boolean', 'bigint'].includes(typeof value) || Number.isFinite(value)) return value;
  if (Array.isArray(value)) return value.map(jsonOf);
  if (Object.getPrototypeOf(value) !== Object.prototype) return BSON.EJSON.serialize(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, jsonOf(item)]));
}

/** `lead` is how far the server's clock is ahead of ours. */
function changesOf(event: ChangeEvent, lead: number): StreamedChange[] {
  const operation = OPERATIONS[event.operationType];
  if (!operation || !event.ns) return [];
  const time = event.wallTime?.getTime() ?? event.clusterTime.t * 1000 + 999;
  // Without an image, the key at least says which document it was.
  const before = event.fullDocumentBeforeChange ?? (operation === 'DELETE' ? event.documentKey : null);
  const after = operation === 'DELETE' ? null : (event.fullDocument ?? event.documentKey);
  return [
    {
      source: 'mongodb',
      schema: event.ns.db,
      table: event.ns.coll,
      operation,
      old: jsonOf(before),
      new: jsonOf(after),
      timestamp: new Date(time).toISOString(),
      source_timestamp: new Date(time).toISOString(),
      sequence: event._id._data,
      token: event._id._data,
      time: time - lead,
    },
  ];
}

function translate(error: unknown): unknown {
  if (codeOf(error) === TOO_LARGE)
    return new StreamBrokenError(
      "A change and its images are larger than MongoDB's limit of 16 MB for an event",
    );
  if (!POSITION_LOST.includes(codeOf(error))) return error;
  return new StreamBrokenError(
    `MongoDB's change history no longer has the saved resume position: ${messageOf(error)}`,
  );
}

/** One stream on the whole database, which outlives the dropping or renaming of a collection. */
async function* read(db: Db, tables: string[], start: StreamStart): AsyncIterable<ChangeBatch> {
  const sent = Date.now();
  const hello = (await db.command({ hello: 1 })) as { localTime: Date; maxWireVersion: number };
  // The clocks are taken to agree as far as the round trip allows.
  const serverTime = hello.localTime.getTime();
  const lead = serverTime - Math.min(Math.max(serverTime, sent), Date.now());
  const wanted = { 'ns.coll': { $in: tables }, operationType: { $in: Object.keys(OPERATIONS) } };
  const stream = db.watch(
    [{ $match: { $or: [wanted, { operationType: 'invalidate' }] } }, { $project: { updateDescription: 0 } }],
    {
      // Unlike `resumeAfter`, this can go on past the dropping of the database.
      ...('token' in start
        ? { startAfter: { _data: start.token } }
        : { startAtOperationTime: new Timestamp({ t: Math.floor((start.time + lead) / 1000), i: 0 }) }),
      ...(hello.maxWireVersion >= PRE_IMAGES_WIRE_VERSION && { fullDocumentBeforeChange: 'whenAvailable' }),
      fullDocument: 'updateLookup',
      maxAwaitTimeMS: AWAIT_MS,
      batchSize: BATCH_SIZE,
      useBigInt64: true,
    },
  );
  // The driver's class hides how much it has buffered, and asking for more than that would wait for the server.
  const buffered = (): number =>
    (stream as unknown as { cursor: { bufferedCount(): number } }).cursor.bufferedCount();
  try {
    for (let isOpen = true; isOpen;) {
      const events: ChangeEvent[] = [];
      do {
        const event = (await stream.tryNext()) as ChangeEvent | null;
        if (event) events.push(event);
        isOpen = event?.operationType !== 'invalidate' && !stream.closed;
      } while (isOpen && buffered() > 0);
      const token = (events.at(-1)?._id ?? (stream.resumeToken as ChangeEvent['_id'] | null))?._data;
      yield { changes: events.flatMap((event) => changesOf(event, lead)), token };
    }
  } catch (error) {
    throw translate(error);
  } finally {
    await stream.close().catch(() => undefined);
  }
}

async function watchOnce(db: Db): Promise<void> {
  const stream = db.watch([{ $match: { operationType: 'invalidate' } }], { maxAwaitTimeMS: 1 });
  await stream.tryNext().finally(() => stream.close());
}

function asSourceError(error: unknown): unknown {
  if (!(error instanceof StoreUnavailableError)) return error;
  return new SourceUnavailableError(error.store, error.cause, error.diagnosis);
}

/** The server need not be up. */
export async function openMongoChangeStream(url: string): Promise<ChangeStream> {
  const connection: MongoConnection = await openMongo(url, 'ANNAL_SOURCE_MONGO_URL');
  return {
    database: connection.db.databaseName,
    check: () =>
      connection.run(watchOnce).catch((error: unknown) => {
        throw asSourceError(error);
      }),
    async *read(tables, start) {
      try {
        yield* read(await connection.run((db) => Promise.resolve(db)), tables, start);
      } catch (error) {
        throw asSourceError(await connection.translate(error));
      }
    },
    close: () => connection.close(),
  };
}
