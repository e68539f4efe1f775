import { randomUUID } from 'node:crypto';
import {
  type ChangeStream as DriverStream,
  type ChangeStreamOptions,
  type Document,
  MongoNetworkTimeoutError,
  MongoOperationTimeoutError,
  Timestamp,
} from 'mongodb';
import { codeOf, messageOf, StoreUnavailableError } from '#base/errors';
import { MONGODB_SOURCE, type StreamStart } from '#features/deliveries';
import { type MongoConnection, MONGODB, openMongo } from '#storage/mongo';
import {
  type ChangeBatch,
  type ChangeStream,
  SourceTimeoutError,
  SourceUnavailableError,
  StreamBrokenError,
  type Waiting,
} from '../change-stream';
import { type ChangeEvent, changesOf, pipelineFor, RAW_FIELDS } from './change-events';
import { waitFor } from './patient-wait';

const AWAIT_MS = 250;
/** MongoDB also ends a batch at 16 MB. */
const BATCH_SIZE = 200;
const PRE_IMAGES_WIRE_VERSION = 17;

/** ChangeStreamHistoryLost, ChangeStreamFatalError, InvalidResumeToken, and their older forms. */
const POSITION_LOST: unknown[] = [286, 280, 260, 40576, 40585];
/** BSONObjectTooLarge, and a string of over 16 MB. */
const TOO_LARGE: unknown[] = [10334, 16493];
/** CommandNotSupportedOnView: a view or a time series has taken the name of an updated document's collection. */
const LOOKUP_FAILED = 166;

type Position = Pick<ChangeStreamOptions, 'startAfter' | 'startAtOperationTime'>;
type EventStream = DriverStream<Document, ChangeEvent>;

/**
 * A look-up that fails takes its whole batch with it. The stream is then read `singly` up to that update, which is
 * read `without-lookup`, and so has only its key, like any whose document has gone.
 */
type Mode = 'batches' | 'singly' | 'without-lookup';

/** Where and how the stream is opened. */
interface Opening {
  position: Position;
  mode: Mode;
}

/**
 * MongoDB resumes after an event only if the stream's filter still lets that event through. So the stream starts at
 * the time that every token begins with, and the reader passes over what it has seen.
 */
function positionOf(start: StreamStart, lead: number): Position {
  if ('time' in start)
    return { startAtOperationTime: new Timestamp({ t: Math.floor((start.time + lead) / 1000), i: 0 }) };
  const time = /^82([0-9A-F]{16})/.exec(start.token)?.[1];
  return time
    ? { startAtOperationTime: new Timestamp(BigInt(`0x${time}`)) }
    : { startAfter: { _data: start.token } };
}

/** What one reply of the server's holds. */
async function nextEvents(stream: EventStream): Promise<ChangeEvent[]> {
  // The driver's class hides how much it has buffered, and asking for more than that would wait for the server.
  const buffered = (): number =>
    (stream as unknown as { cursor: { bufferedCount(): number } }).cursor.bufferedCount();
  const events: ChangeEvent[] = [];
  do {
    const event = await stream.tryNext();
    if (event) events.push(event);
  } while (!stream.closed && buffered() > 0);
  return events;
}

function asStreamError(error: unknown): unknown {
  if (TOO_LARGE.includes(codeOf(error)))
    return new StreamBrokenError(`MongoDB cannot send a change, since it is too large: ${messageOf(error)}`);
  if (POSITION_LOST.includes(codeOf(error)))
    return new StreamBrokenError(
      `MongoDB's change history no longer has the saved resume position: ${messageOf(error)}`,
    );
  if (!(error instanceof MongoNetworkTimeoutError || error instanceof MongoOperationTimeoutError))
    return error;
  const problem = `did not answer in time. If it has much to catch up on, raise or remove the time-outs in ${MONGODB_SOURCE.setting}`;
  return new SourceTimeoutError(MONGODB, error, { problem, needsOperator: false });
}

function asSourceError(error: unknown): unknown {
  if (!(error instanceof StoreUnavailableError) || error instanceof SourceUnavailableError) return error;
  return new SourceUnavailableError(error.store, error.cause, error.diagnosis);
}

/** One stream on the whole database, which outlives the dropping or renaming of a collection. */
class MongoChangeStream implements ChangeStream {
  readonly database: string;

  /** `patient` has no time-out of ours on its sockets. */
  constructor(
    private readonly prompt: MongoConnection,
    private readonly patient: MongoConnection,
  ) {
    this.database = prompt.db.databaseName;
  }

  async *read(collections: string[], start: StreamStart): AsyncIterable<ChangeBatch | Waiting> {
    try {
      const { lead, wireVersion } = await this.greet();
      const db = await this.patient.run((connected) => Promise.resolve(connected));
      const seen = 'token' in start ? start.token : '';
      for (let opening: Opening = { position: positionOf(start, lead), mode: 'batches' }; ;) {
        const comment = `annal ${randomUUID()}`;
        const stream: EventStream = db.watch(pipelineFor(collections, wireVersion), {
          ...opening.position,
          ...(wireVersion >= PRE_IMAGES_WIRE_VERSION && { fullDocumentBeforeChange: 'whenAvailable' }),
          ...(opening.mode !== 'without-lookup' && { fullDocument: 'updateLookup' }),
          maxAwaitTimeMS: AWAIT_MS,
          batchSize: opening.mode === 'batches' ? BATCH_SIZE : 1,
          fieldsAsRaw: RAW_FIELDS,
          comment,
        });
        opening = yield* this.readUntilReopening(stream, opening, comment, seen, lead);
      }
    } catch (error) {
      throw asSourceError(await this.prompt.translate(asStreamError(error)));
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.prompt.close(), this.patient.close()]);
  }

  private async greet(): Promise<{ lead: number; wireVersion: number }> {
    return this.prompt.run(async (db) => {
      const sent = Date.now();
      const hello = (await db.command({ hello: 1 })) as { localTime: Date; maxWireVersion: number };
      // The clocks are taken to agree as far as the round trip allows.
      const serverTime = hello.localTime.getTime();
      const lead = serverTime - Math.min(Math.max(serverTime, sent), Date.now());
      return { lead, wireVersion: hello.maxWireVersion };
    });
  }

  private async *readUntilReopening(
    stream: EventStream,
    { position, mode }: Opening,
    comment: string,
    seen: string,
    lead: number,
  ): AsyncGenerator<ChangeBatch | Waiting, Opening> {
    try {
      for (let batches = 1; ; batches++) {
        const events = yield* waitFor(nextEvents(stream), comment, this.prompt);
        const last = events.at(-1);
        const unseen = events.filter(({ _id }) => _id._data > seen);
        const token = (last?._id ?? (stream.resumeToken as ChangeEvent['_id'] | null))?._data;
        yield { changes: unseen.flatMap((event) => changesOf(event, lead)), token };
        // Unlike a time, this can go on past the dropping of the database.
        if (token) position = { startAfter: { _data: token } };
        const isPastFailure = mode === 'singly' ? batches > BATCH_SIZE : mode === 'without-lookup' && !!last;
        if (isPastFailure || last?.operationType === 'invalidate') return { position, mode: 'batches' };
      }
    } catch (error) {
      // MongoDB fills a batch without leaving room for a long token after it.
      if (mode === 'batches' && TOO_LARGE.includes(codeOf(error))) return { position, mode: 'singly' };
      if (codeOf(error) !== LOOKUP_FAILED || mode === 'without-lookup') throw error;
      return { position, mode: mode === 'batches' ? 'singly' : 'without-lookup' };
    } finally {
      // The server may never answer this.
      stream.close().catch(() => undefined);
    }
  }
}

function withoutSocketTimeout(url: string): string {
  if (/[?&]socketTimeoutMS=/i.test(url)) return url;
  return `${url.replace(/[?&]$/, '')}${/\?./.test(url) ? '&' : '?'}socketTimeoutMS=0`;
}

/** The server need not be up. */
export async function openMongoChangeStream(url: string): Promise<ChangeStream> {
  const { setting } = MONGODB_SOURCE;
  return new MongoChangeStream(
    await openMongo(url, setting),
    await openMongo(withoutSocketTimeout(url), setting),
  );
}
