import {
  AccessDeniedError,
  type EndPoint,
  EventStoreDBClient,
  NotLeaderError,
  StreamDeletedError,
} from '@eventstore/db-client';
import { parseConnectionString } from '@eventstore/db-client/dist/Client/parseConnectionString';
import { sleep } from '#base/async';
import { AnnalError, SetupError, StoreUnavailableError } from '#base/errors';
import { UnknownPositionError, WrongVersionError } from '../../event-log';
import { ATTEMPT_LIMIT_MS } from './time-limit';

export const EVENTSTORE = 'EventStoreDB';

const RETRY_PAUSES_MS = [20, 110, 220];
/** The first retry is always made; later ones only while failures come quickly. */
const LAST_RETRY_AFTER_MS = 2700;
/** Spaces out new connections while the server is down. */
const SHORTEST_LIFE_MS = 100;

/** Members that the client's types hide. The package is pinned to one version. */
interface ClientInternals {
  getChannel(): Promise<{ close(): void }>;
  handleError(): Promise<void>;
  supports(): Promise<boolean>;
}

const released = new WeakSet<EventStoreDBClient>();

function release(client: EventStoreDBClient): void {
  released.add(client);
  void client.dispose();
  // `dispose` leaves the channel open. An append that was waiting for it must start before it closes.
  (client as unknown as ClientInternals).getChannel().then(
    (channel) => setImmediate(() => channel.close()),
    () => undefined,
  );
}

function withHost(url: string, { address, port }: EndPoint): string {
  const start = /^[^/]+\/\/([^:]+:[^@]+@)?[^?]*/;
  return url.replace(start, (_start, user: string | undefined) => `esdb://${user ?? ''}${address}:${port}`);
}

function isAnswer(error: unknown): boolean {
  return [AnnalError, WrongVersionError, UnknownPositionError, StreamDeletedError].some(
    (kind) => error instanceof kind,
  );
}

/** Keeps a working client: one that has failed is replaced, so nothing that it cached outlives the failure. */
export class EventStoreConnection {
  private readonly retiring = new Map<EventStoreDBClient, NodeJS.Timeout>();
  private current: EventStoreDBClient | undefined;
  /** Where a follower said that the leader is. */
  private leader: EndPoint | undefined;
  private builtAt = 0;
  private generation = 0;
  private closed = false;

  constructor(private readonly url: string) {
    try {
      this.build();
    } catch {
      // The client's own message quotes the URL, password included.
      throw new SetupError(
        'ANNAL_EVENTSTORE_URL is not an EventStoreDB connection string, or names a certificate file that ' +
          'cannot be read. It looks like esdb://localhost:2113?tls=false',
      );
    }
  }

  client(): EventStoreDBClient {
    if (this.closed) throw new StoreUnavailableError(EVENTSTORE, new Error('The event log is closed'));
    return (this.current ??= this.build());
  }

  /** Runs `attempt`, which must be safe to repeat and give up after PATIENCE_MS of silence. */
  async run<T>(attempt: (client: EventStoreDBClient) => Promise<T>): Promise<T> {
    const began = performance.now();
    for (let failures = 0; ; failures++) {
      const client = this.client();
      try {
        const result = await attempt(client);
        // The client ends a read that it cancelled as if it were complete.
        if (released.has(client)) throw new Error('The connection was closed during the call');
        return result;
      } catch (error) {
        const failure = this.failed(client, error);
        const pause = RETRY_PAUSES_MS[failures];
        const hopeless = isAnswer(error) || error instanceof AccessDeniedError;
        const late = failures > 0 && performance.now() - began > LAST_RETRY_AFTER_MS;
        if (hopeless || late || pause === undefined) throw failure;
        await sleep(pause);
      }
    }
  }

  /** Takes note of an error from `client`, and gives the one to throw. */
  failed(client: EventStoreDBClient, error: unknown): unknown {
    if (isAnswer(error)) return error;
    const leader = error instanceof NotLeaderError ? error.leader : undefined;
    if (client === this.current && (leader || performance.now() - this.builtAt >= SHORTEST_LIFE_MS)) {
      [this.current, this.leader] = [undefined, leader];
      // Calls that are under way get their chance to finish.
      const timer = setTimeout(() => {
        this.retiring.delete(client);
        release(client);
      }, ATTEMPT_LIMIT_MS);
      this.retiring.set(client, timer.unref());
    }
    return new StoreUnavailableError(EVENTSTORE, error);
  }

  close(): void {
    this.closed = true;
    for (const [client, timer] of this.retiring) {
      clearTimeout(timer);
      release(client);
    }
    this.retiring.clear();
    if (this.current) release(this.current);
    this.current = undefined;
  }

  private build(): EventStoreDBClient {
    // gRPC shares a socket, and its growing reconnect delay, among channels with equal options.
    const { keepAliveTimeout = 10_000 } = parseConnectionString(this.url);
    const base = keepAliveTimeout < 0 ? 2 ** 30 : keepAliveTimeout;
    const distinct = `keepAliveTimeout=${base + (this.generation++ % 1000)}`;
    const url = this.leader ? withHost(this.url, this.leader) : this.url;
    const client = EventStoreDBClient.connectionString(
      `${url}${/\?[^@]*$/.test(url) ? '&' : '?'}${distinct}`,
    );
    // Its own recovery closes the channel under an append that is starting, which is an unhandled rejection.
    (client as unknown as ClientInternals).handleError = () => Promise.resolve();
    // Makes it append with Append. BatchAppend's deadline needs the two clocks to agree, and its late replies throw
    // where nothing can catch them. Credentials on each call do the same, but a certificate's user has none.
    (client as unknown as ClientInternals).supports = () => Promise.resolve(false);
    this.builtAt = performance.now();
    return client;
  }
}
