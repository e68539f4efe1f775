import { AccessDeniedError, type EndPoint, NotLeaderError, StreamDeletedError } from '@eventstore/db-client';
import { convertToCommandError } from '@eventstore/db-client/dist/utils/CommandError';
import { sleep } from '#base/async';
import { AnnalError, StoreUnavailableError } from '#base/errors';
import { UnknownPositionError, WrongVersionError } from '../../event-log';
import type { ServerSettings } from './connection-string';
import { type Access, Diagnoser } from './diagnosis';
import { discoverLeader } from './discovery';
import { ServerClient } from './server-client';
import { ATTEMPT_LIMIT_MS } from './time-limit';

export const EVENTSTORE = 'EventStoreDB';

const RETRY_PAUSES_MS = [20, 110, 220];
/** The first retry is always made; later ones only while failures come quickly. */
const LAST_RETRY_AFTER_MS = 2700;
/** Spaces out new connections while the server is down. */
const SHORTEST_LIFE_MS = 100;

/** Turns a gRPC status into the client's class for it, and leaves other errors as they are. */
const typed = (error: unknown): unknown => convertToCommandError(error as Error);

function isAnswer(error: unknown): boolean {
  return [AnnalError, WrongVersionError, UnknownPositionError, StreamDeletedError].some(
    (kind) => error instanceof kind,
  );
}

/** Keeps a working client: one that has failed is replaced, so nothing that it cached outlives the failure. */
export class EventStoreConnection {
  private readonly diagnoser: Diagnoser;
  private readonly retiring = new Map<ServerClient, NodeJS.Timeout>();
  private current: Promise<ServerClient> | undefined;
  /** Where a follower said that the leader is. */
  private leader: EndPoint | undefined;
  private builtAt = 0;
  private isClosed = false;

  constructor(private readonly settings: ServerSettings) {
    this.diagnoser = new Diagnoser(settings);
  }

  /** Runs `attempt`, which must be safe to repeat and give up after ATTEMPT_LIMIT_MS of silence. */
  async run<T>(access: Access, attempt: (client: ServerClient) => Promise<T>): Promise<T> {
    const began = performance.now();
    for (let failures = 0; ; failures++) {
      const pending = this.client();
      try {
        return await attempt(await pending);
      } catch (thrown) {
        const error = typed(thrown);
        if (isAnswer(error)) throw error;
        this.replace(pending, error);
        const pause = RETRY_PAUSES_MS[failures];
        const isLate = failures > 0 && performance.now() - began > LAST_RETRY_AFTER_MS;
        if (error instanceof AccessDeniedError || isLate || pause === undefined)
          throw await this.unavailable(error, access);
        await sleep(pause);
      }
    }
  }

  /** For a subscription to `$all`, which is not tried again. */
  async *stream<T>(follow: (client: ServerClient) => AsyncIterable<T>): AsyncGenerator<T> {
    const pending = this.client();
    try {
      yield* follow(await pending);
    } catch (thrown) {
      const error = typed(thrown);
      if (isAnswer(error)) throw error;
      this.replace(pending, error);
      throw await this.unavailable(error, '$all');
    }
  }

  close(): void {
    this.isClosed = true;
    for (const [client, timer] of this.retiring) {
      clearTimeout(timer);
      client.close();
    }
    this.retiring.clear();
    this.retireCurrent();
  }

  private client(): Promise<ServerClient> {
    if (this.isClosed) throw new StoreUnavailableError(EVENTSTORE, new Error('The event log is closed'));
    this.current ??= this.build();
    return this.current;
  }

  private async build(): Promise<ServerClient> {
    const { hosts, isCluster } = this.settings;
    this.builtAt = performance.now();
    const known = this.leader ?? (isCluster ? undefined : hosts[0]);
    return new ServerClient(known ?? (await discoverLeader(this.settings)), this.settings);
  }

  private replace(failed: Promise<ServerClient>, error: unknown): void {
    const leader = error instanceof NotLeaderError ? error.leader : undefined;
    if (failed !== this.current || (!leader && performance.now() - this.builtAt < SHORTEST_LIFE_MS)) return;
    this.leader = leader;
    this.retireCurrent();
  }

  private retireCurrent(): void {
    this.current?.then((client) => this.retire(client)).catch(() => undefined);
    this.current = undefined;
  }

  /** Calls that are under way get their chance to finish. */
  private retire(client: ServerClient): void {
    if (this.isClosed) return client.close();
    client.isRetired = true;
    const timer = setTimeout(() => {
      this.retiring.delete(client);
      client.close();
    }, ATTEMPT_LIMIT_MS);
    this.retiring.set(client, timer.unref());
  }

  private async unavailable(error: unknown, access: Access): Promise<StoreUnavailableError> {
    const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
    return new StoreUnavailableError(EVENTSTORE, cause, await this.diagnoser.diagnose(error, access));
  }
}
