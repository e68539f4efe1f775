import type { Places } from '#base/json';

export * from './stream-names';

/** The last event of a stream that is going to be discarded. */
export const DELIVERY_EXPIRED = 'DeliveryExpired';

/** The most that one append may hold, as EventStoreDB counts it. */
export const MAX_APPEND_BYTES = 1024 * 1024;

/** Where an event's data holds users' own values, which are read as `ExactJson`. */
export const USER_VALUES: Places = { data: true, entity: { data: true, metadata: true } };

/**
 * A place in the log's total order. Positions of one log compare as strings, are safe in a URL, and are
 * not dense. Only a position that this log gave out may be passed back to it.
 */
export type Position = string;

/** Before every event. */
export const START: Position = '';

export interface NewEvent<Data = unknown> {
  /** A random UUID. Sending the same ids at the same expected version again appends nothing. */
  id: string;
  type: string;
  /** A JSON object. */
  data: Data;
}

export interface StoredEvent<Data = unknown> extends NewEvent<Data> {
  stream: string;
  /** Counts from 1 within the stream. */
  version: number;
  position: Position;
  /** The size of `data` as JSON. Not enumerable, so a copy of the event lacks it. */
  readonly bytes: number;
}
