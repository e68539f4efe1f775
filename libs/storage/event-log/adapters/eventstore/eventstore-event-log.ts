import {
  type EventStoreDBClient,
  jsonEvent,
  MaxAppendSizeExceededError,
  type RecordedEvent,
  WrongExpectedVersionError,
} from '@eventstore/db-client';
import { AnnalError } from '#base/errors';
import {
  type Appended,
  type EventBatch,
  EventLog,
  type LogPage,
  type LogRange,
  type NewEvent,
  type Position,
  START,
  type StoredEvent,
  STREAM_ROOT,
  type StreamRange,
  UnknownPositionError,
  WrongVersionError,
} from '../../event-log';
import { serialise } from '../../serialise';
import { storedEventOf } from '../../stored-event';
import { EVENTSTORE, EventStoreConnection } from './connection';
import { isPosition, toPosition } from './positions';
import { collect, eventsAfter, ON_LEADER } from './reading';
import { ATTEMPT_LIMIT_MS, withTimeLimit } from './time-limit';

/** The deadline only frees a call that `inTime` has given up on. */
const WRITE = { ...ON_LEADER, deadline: 4 * ATTEMPT_LIMIT_MS };

/**
 * Every position that this log gives out is that of an event on the server, Annal's or not, and the head is
 * the server's last. A filter's checkpoints are never given out: they lag the head, or name no event.
 */
export class EventStoreEventLog extends EventLog {
  readonly store = EVENTSTORE;
  private readonly connection: EventStoreConnection;

  constructor(
    url: string,
    private readonly namespace: string,
  ) {
    super();
    this.connection = new EventStoreConnection(url);
  }

  async append(stream: string, expectedVersion: number, events: NewEvent[]): Promise<Appended> {
    const proposed = serialise(events).map(({ id, type, data }) =>
      jsonEvent({ id, type, data: JSON.parse(data) as Record<string, unknown> }),
    );
    const expectedRevision = expectedVersion === 0 ? ('no_stream' as const) : BigInt(expectedVersion - 1);
    const options = { ...WRITE, expectedRevision };
    return this.connection.run(async (client) => {
      try {
        const result = await withTimeLimit(client.appendToStream(this.namespace + stream, proposed, options));
        return { version: Number(result.nextExpectedRevision) + 1, position: toPosition(result.position) };
      } catch (error) {
        if (error instanceof MaxAppendSizeExceededError) {
          const limit = `${EVENTSTORE} takes at most ${error.maxAppendSize} bytes in one change`;
          throw new AnnalError('PAYLOAD_TOO_LARGE', limit);
        }
        if (!(error instanceof WrongExpectedVersionError)) throw error;
        if (expectedVersion === 0) {
          // The server does not recognise a repeat of the append that revived a discarded stream.
          const range = { direction: 'forwards', limit: events.length } as const;
          const last = (await this.readWith(client, stream, range)).at(-1);
          if (last && last.id === events.at(-1)?.id)
            return { version: last.version, position: last.position };
        }
        const { actualVersion } = error;
        throw new WrongVersionError(stream, actualVersion === 'no_stream' ? 0 : Number(actualVersion) + 1);
      }
    });
  }

  read<Data>(stream: string, range: StreamRange): Promise<StoredEvent<Data>[]> {
    return this.connection.run((client) => this.readWith<Data>(client, stream, range));
  }

  head(): Promise<Position> {
    return this.connection.run(async (client) => {
      const [last] = await collect(
        client.readAll({ ...ON_LEADER, direction: 'backwards', fromPosition: 'end', maxCount: 1 }),
      );
      return last ? toPosition(last.position) : START;
    });
  }

  async readAll({ after, prefixes }: LogRange, limit: number, maxBytes = Infinity): Promise<LogPage> {
    const head = await this.headFrom(after);
    if (head === after || limit < 1) return { events: [], position: after };
    const names = this.onServer(prefixes);
    return this.connection.run(async (client): Promise<LogPage> => {
      const events: StoredEvent[] = [];
      let bytes = 0;
      for await (const records of eventsAfter(client, after, names)) {
        for (const event of this.matching(records, names)) {
          const { position } = event;
          events.push(event);
          bytes += event.bytes;
          if (bytes > maxBytes && position < head) return { events, position, isCut: true };
          if (events.length >= limit) return { events, position };
        }
      }
      const last = events.at(-1)?.position ?? after;
      return { events, position: last > head ? last : head };
    });
  }

  /** Catches up through the server's filter, then listens without one, so that it always reaches the head. */
  async *subscribe({ after, prefixes }: LogRange, signal: AbortSignal): AsyncIterable<EventBatch> {
    if (signal.aborted) return;
    const head = await this.headFrom(after);
    const names = this.onServer(prefixes);
    const client = this.connection.client();
    let position = after;
    const batchOf = (records: RecordedEvent[]): EventBatch => {
      position = toPosition(records.at(-1)?.position);
      return { events: this.matching(records, names), position };
    };
    try {
      if (position < head) {
        for await (const records of eventsAfter(client, position, names, signal)) yield batchOf(records);
        if (signal.aborted) return;
      }
      if (position < head) yield { events: [], position: (position = head) };
      for await (const records of eventsAfter(client, position, undefined, signal)) yield batchOf(records);
    } catch (error) {
      if (!signal.aborted) throw this.connection.failed(client, error);
    }
  }

  async discard(stream: string, expectedVersion: number): Promise<void> {
    let sent = false;
    const attempt = async (client: EventStoreDBClient): Promise<void> => {
      // The server would delete a discarded stream again, and its refusal need not name the version.
      const [last] = await this.readWith(client, stream, { direction: 'backwards', limit: 1 });
      if (!last && sent) return;
      if (last?.version !== expectedVersion) throw new WrongVersionError(stream, last?.version ?? 0);
      sent = true;
      const options = { ...WRITE, expectedRevision: BigInt(expectedVersion - 1) };
      await client.deleteStream(this.namespace + stream, options);
    };
    await this.connection.run((client) => withTimeLimit(attempt(client)));
  }

  isPosition(text: string): boolean {
    return isPosition(text);
  }

  close(): Promise<void> {
    return Promise.resolve(this.connection.close());
  }

  /** The server accepts a position past its end, and then skips every event up to it. */
  private async headFrom(after: Position): Promise<Position> {
    if (!isPosition(after)) throw new UnknownPositionError(after);
    const head = await this.head();
    if (after > head) throw new UnknownPositionError(after);
    return head;
  }

  private async readWith<Data>(
    client: EventStoreDBClient,
    stream: string,
    { direction, from, limit, maxBytes }: StreamRange,
  ): Promise<StoredEvent<Data>[]> {
    if (limit < 1 || (direction === 'backwards' && from !== undefined && from < 1)) return [];
    const edge = direction === 'forwards' ? 'start' : 'end';
    const fromRevision = from === undefined ? edge : BigInt(Math.max(from - 1, 0));
    const read = client.readStream(this.namespace + stream, {
      ...ON_LEADER,
      direction,
      fromRevision,
      maxCount: limit,
    });
    return (await collect(read, maxBytes)).map((record) => this.toEvent<Data>(record));
  }

  private onServer(prefixes: readonly string[] = [STREAM_ROOT]): string[] {
    return prefixes.map((prefix) => this.namespace + prefix);
  }

  private matching(records: RecordedEvent[], names: string[]): StoredEvent[] {
    return records
      .filter(({ streamId }) => names.some((name) => streamId.startsWith(name)))
      .map((record) => this.toEvent(record));
  }

  private toEvent<Data>({ id, type, data, streamId, revision, position }: RecordedEvent): StoredEvent<Data> {
    const stream = streamId.slice(this.namespace.length);
    const header = { id, type, stream, version: Number(revision) + 1, position: toPosition(position) };
    return storedEventOf(header, JSON.stringify(data));
  }
}
