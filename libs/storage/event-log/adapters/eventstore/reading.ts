import type { Readable, ReadableOptions } from 'node:stream';
import {
  type AllStreamResolvedEvent,
  type EventStoreDBClient,
  type RecordedEvent,
  type ResolvedEvent,
  streamNameFilter,
  StreamNotFoundError,
} from '@eventstore/db-client';
import { codeOf } from '#base/errors';
import { type Position, UnknownPositionError } from '../../event-log';
import { toServerPosition } from './positions';
import { withTimeLimit } from './time-limit';

/** A follower may be behind a write that the leader has acknowledged. */
export const ON_LEADER = { requiresLeader: true };

const BATCH_MESSAGES = 500;
const BUFFERS = { readableHighWaterMark: 256, writableHighWaterMark: 16 } as ReadableOptions;
/** How many events the server may scan between two signs of life. */
const SEARCH_WINDOW = 1000;
const INVALID_ARGUMENT = 3;

type Message = AllStreamResolvedEvent | 'alive' | 'caught up';

interface GrpcRead {
  stream: Readable;
  cancel(): Promise<void>;
  /** Whether silence is normal once the first message has come. */
  live?: boolean;
}

/** The client's streams are Node's, though their types have drifted apart. */
function asReadable(stream: object): Readable {
  return stream as Readable;
}

/** Gives what has arrived, in batches, reading no faster than the caller. The client sets no deadline on reads. */
async function* drain<T>(source: GrpcRead, signal?: AbortSignal): AsyncGenerator<T[]> {
  const { stream } = source;
  let wake = (): void => undefined;
  const notify = (): void => wake();
  let failure: Error | undefined;
  let heard = false;
  stream.on('error', (error) => {
    failure ??= error;
    notify();
  });
  stream.on('readable', notify).on('end', notify);
  signal?.addEventListener('abort', notify);

  try {
    while (!signal?.aborted) {
      if (failure) throw failure;
      const batch: T[] = [];
      while (batch.length < BATCH_MESSAGES) {
        const message = stream.read() as T | null;
        if (message === null) break;
        batch.push(message);
      }
      if (batch.length > 0) {
        heard = true;
        yield batch;
        continue;
      }
      if (stream.readableEnded) return;
      const news = new Promise<void>((resolve) => (wake = resolve));
      await (source.live && heard ? news : withTimeLimit(news));
    }
  } finally {
    signal?.removeEventListener('abort', notify);
    if (!stream.readableEnded) {
      source.cancel().catch(() => undefined);
      stream.removeAllListeners('readable').resume();
    }
  }
}

/** The whole of a read. A missing stream is empty. */
export async function collect(
  read: { cancel(): Promise<void> },
  maxBytes?: number,
): Promise<RecordedEvent[]> {
  let bytes = 0;
  const events: RecordedEvent[] = [];
  try {
    for await (const batch of drain<ResolvedEvent>({
      stream: asReadable(read),
      cancel: () => read.cancel(),
    })) {
      for (const { event } of batch) {
        if (event) events.push(event);
        if (maxBytes === undefined) continue;
        bytes += JSON.stringify(event?.data ?? null).length;
        if (bytes > maxBytes) return events;
      }
    }
  } catch (error) {
    if (!(error instanceof StreamNotFoundError)) throw error;
  }
  return events;
}

/**
 * With `prefixes`, the stored events of those streams, picked by the server; it ends at the end of the log.
 * Without, every event on the server, stored and then live; it ends only when `signal` aborts.
 */
export async function* eventsAfter(
  client: EventStoreDBClient,
  after: Position,
  prefixes: string[] | undefined,
  signal?: AbortSignal,
): AsyncGenerator<RecordedEvent[]> {
  // The client's notices overtake buffered events, so they are queued behind them.
  const queue = (notice: Message): void => void asReadable(stream).push(notice);
  const filter =
    prefixes &&
    streamNameFilter({ prefixes, maxSearchWindow: SEARCH_WINDOW, checkpointReached: () => queue('alive') });
  const stream = client.subscribeToAll(
    { ...ON_LEADER, fromPosition: toServerPosition(after), filter },
    BUFFERS,
  );
  stream.on('confirmation', () => queue('alive'));
  if (prefixes) stream.on('caughtUp', () => queue('caught up'));

  try {
    const source = { stream: asReadable(stream), cancel: () => stream.unsubscribe(), live: !prefixes };
    for await (const messages of drain<Message>(source, signal)) {
      const events = messages.flatMap((message) =>
        typeof message === 'string' ? [] : (message.event ?? []),
      );
      if (events.length > 0) yield events;
      if (messages.includes('caught up')) return;
    }
  } catch (error) {
    throw codeOf(error) === INVALID_ARGUMENT ? new UnknownPositionError(after) : error;
  }
  if (!signal?.aborted) throw new Error('The server ended the subscription');
}
