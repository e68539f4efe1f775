import type { NewEvent, Position, StoredEvent } from './domain';

export * from './domain';

/** The version and position of an append's last event. */
export interface Appended {
  version: number;
  position: Position;
}

export interface StreamRange {
  direction: 'forwards' | 'backwards';
  /** The first version to give, inclusive. The default is the stream's first or last event. */
  from?: number;
  limit: number;
  /** Ends early, with the event whose JSON takes the total past this. */
  maxBytes?: number;
}

export interface LogRange {
  /** Exclusive. */
  after: Position;
  /** Only streams that begin with one of these. The default is all of Annal's. */
  prefixes?: readonly string[];
}

export interface EventBatch {
  events: StoredEvent[];
  /** Every matching event up to here has been given, so it is safe to resume from. Never goes back. */
  position: Position;
}

export interface LogPage extends EventBatch {
  /** The page was ended by its limit in bytes, before the end of the log. */
  isCut?: true;
}

export class WrongVersionError extends Error {
  constructor(
    readonly stream: string,
    readonly currentVersion: number,
  ) {
    super(`${stream} is at version ${currentVersion}`);
  }
}

/** A position that this log never gave out, such as one past its end after the store was wiped. */
export class UnknownPositionError extends Error {
  constructor(readonly position: Position) {
    super(`The event log has no position ${JSON.stringify(position)}`);
  }
}

/**
 * The source of truth. Every call settles within a few seconds: one that cannot reach the store throws
 * StoreUnavailableError, after which an append may or may not have happened.
 */
export abstract class EventLog {
  /** The product behind the port, for health reports and errors. */
  abstract readonly store: string;

  /**
   * Appends all the events or none. `expectedVersion` 0 means that the stream does not exist.
   * Throws WrongVersionError, or PAYLOAD_TOO_LARGE past MAX_APPEND_BYTES.
   */
  abstract append(stream: string, expectedVersion: number, events: NewEvent[]): Promise<Appended>;

  /** A missing stream reads as empty. */
  abstract read<Data = unknown>(stream: string, range: StreamRange): Promise<StoredEvent<Data>[]>;

  /** At or after every acknowledged append, and reached by an unfiltered subscription with no further write. */
  abstract head(): Promise<Position>;

  /**
   * Up to `limit` events, oldest first, ending early with the event whose JSON takes the total past `maxBytes`.
   * Fewer than `limit` with no `isCut` means that the end of the log was reached.
   */
  abstract readAll(range: LogRange, limit: number, maxBytes?: number): Promise<LogPage>;

  /**
   * Stored and then live events in order, in bounded batches, which may be empty. It ends when `signal`
   * aborts and throws when the store is lost; the caller subscribes again.
   */
  abstract subscribe(range: LogRange, signal: AbortSignal): AsyncIterable<EventBatch>;

  /**
   * Forgets a stream that is at `expectedVersion`, or throws WrongVersionError. It then reads as missing and
   * takes an append that expects 0, but its versions may carry on from the old ones, and `readAll` and
   * `subscribe` may go on showing its events, or only its last one.
   */
  abstract discard(stream: string, expectedVersion: number): Promise<void>;

  /** Whether text from a client has the form of this log's positions. */
  abstract isPosition(text: string): boolean;

  /** Throws StoreUnavailableError for a fault that `head` would not meet, such as a full disk. */
  checkWritable(): Promise<void> {
    return Promise.resolve();
  }

  abstract close(): Promise<void>;
}
