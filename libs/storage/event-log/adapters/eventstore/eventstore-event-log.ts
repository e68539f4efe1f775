import { MaxAppendSizeExceededError, WrongExpectedVersionError } from '@eventstore/db-client';
import { AnnalError } from '#base/errors';
import {
  type Appended,
  type EventBatch,
  EventLog,
  type LogPage,
  type LogRange,
  type NewEvent,
  type Position,
  type StoredEvent,
  STREAM_ROOT,
  type StreamRange,
  UnknownPositionError,
  WrongVersionError,
} from '../../event-log';
import { serialise } from '../../serialise';
import { storedEventOf } from '../../stored-event';
import { storedEvents } from './catch-up';
import { EVENTSTORE, EventStoreConnection } from './connection';
import { serverSettingsOf } from './connection-string';
import { type Head, Heads } from './heads';
import { isPosition, later } from './positions';
import type { ServerEvent } from './replies';
import * as requests from './requests';
import type { ServerClient } from './server-client';
import { Subscription } from './subscription';

/**
 * Every position that this log gives out is that of an event on the server, Annal's or not, and the head is
 * the server's last. A filter's checkpoints are never given out: they lag the head, or name no event.
 */
export class EventStoreEventLog extends EventLog {
  readonly store = EVENTSTORE;
  private readonly connection: EventStoreConnection;
  private readonly heads: Heads;

  constructor(
    url: string,
    private readonly namespace: string,
    warn?: (message: string) => void,
  ) {
    super();
    const settings = serverSettingsOf(url);
    for (const warning of settings.warnings) warn?.(warning);
    this.connection = new EventStoreConnection(settings);
    this.heads = new Heads(this.connection);
  }

  async append(stream: string, expectedVersion: number, events: NewEvent[]): Promise<Appended> {
    const request = requests.append(this.namespace + stream, expectedVersion, serialise(events));
    return this.connection.run('streams', async (client) => {
      try {
        return await client.append(request);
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
    return this.connection.run('streams', (client) => this.readWith<Data>(client, stream, range));
  }

  head(): Promise<Position> {
    return this.heads.read();
  }

  async readAll({ after, prefixes }: LogRange, limit: number, maxBytes = Infinity): Promise<LogPage> {
    const head = await this.headFrom(after);
    if (head === after || limit < 1) return { events: [], position: after };
    return this.connection.run('$all', async (client): Promise<LogPage> => {
      const events: StoredEvent[] = [];
      let bytes = 0;
      for await (const event of storedEvents(client, { after, head, prefixes: this.onServer(prefixes) })) {
        const { position } = event;
        events.push(this.toEvent(event));
        bytes += event.json.length;
        if (bytes > maxBytes && position < head) return { events, position, isCut: true };
        if (bytes > maxBytes || events.length >= limit) return { events, position };
      }
      return { events, position: later(events.at(-1)?.position ?? after, head) };
    });
  }

  async *subscribe({ after, prefixes }: LogRange, signal: AbortSignal): AsyncIterable<EventBatch> {
    if (signal.aborted) return;
    const subscription = new Subscription(after, this.onServer(prefixes), signal);
    const onHead = (head: Head): void => subscription.reach(head);
    this.heads.listeners.add(onHead);
    try {
      const head = await this.headFrom(after);
      for await (const batch of this.connection.stream((client) => subscription.batches(client, head)))
        yield { events: batch.events.map((event) => this.toEvent(event)), position: batch.position };
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      this.heads.listeners.delete(onHead);
    }
  }

  async discard(stream: string, expectedVersion: number): Promise<void> {
    let isSent = false;
    await this.connection.run('streams', async (client) => {
      // The server would delete a discarded stream again, and its refusal need not name the version.
      const [last] = await this.readWith(client, stream, { direction: 'backwards', limit: 1 });
      if (!last && isSent) return;
      if (last?.version !== expectedVersion) throw new WrongVersionError(stream, last?.version ?? 0);
      isSent = true;
      await client.delete(requests.softDelete(this.namespace + stream, expectedVersion));
    });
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
    client: ServerClient,
    stream: string,
    range: StreamRange,
  ): Promise<StoredEvent<Data>[]> {
    const { direction, from, limit, maxBytes } = range;
    if (limit < 1 || (direction === 'backwards' && from !== undefined && from < 1)) return [];
    const events = await client.read(requests.readStream(this.namespace + stream, range)).collect(maxBytes);
    return events.map((event) => this.toEvent<Data>(event));
  }

  private onServer(prefixes: readonly string[] = [STREAM_ROOT]): string[] {
    return prefixes.map((prefix) => this.namespace + prefix);
  }

  private toEvent<Data>(event: ServerEvent): StoredEvent<Data> {
    return storedEventOf({ ...event, stream: event.stream.slice(this.namespace.length) }, event.json);
  }
}
