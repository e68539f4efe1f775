// Types for Annal functions. The web platform's own come from TypeScript's "WebWorker" library.

/** A function's default export. A trigger with no method of its own reaches `fetch`, as a POST of its JSON input. */
export interface Handler<Variables = Record<string, string | undefined>> {
  /** For HTTP calls, async calls and webhooks. */
  fetch?(request: Request, env: Env<Variables>, ctx: Context): Response | Promise<Response>;
  scheduled?(controller: ScheduledController, env: Env<Variables>, ctx: Context): unknown;
  database?(change: DatabaseChange, env: Env<Variables>, ctx: Context): unknown;
  event?(event: CloudEvent, env: Env<Variables>, ctx: Context): unknown;
}

/** The function's variables, those that Annal sets, and its key-value store. */
export type Env<Variables = Record<string, string | undefined>> = Variables & {
  KV: KeyValueStore;
  ANNAL_FUNCTION: string;
  ANNAL_VERSION: string;
  ANNAL_TRIGGER: 'http' | 'webhook' | 'schedule' | 'database' | 'event';
  ANNAL_INVOCATION_ID: string;
  /** The same on every attempt, and so a good idempotency key. */
  ANNAL_DELIVERY_ID?: string;
  ANNAL_USER_ID?: string;
};

export interface Context {
  /** The call does not end, and its response is not sent, until the promise has settled. */
  waitUntil(promise: Promise<unknown>): void;
  /** Does nothing. */
  passThroughOnException(): void;
}

export interface ScheduledController {
  cron: string;
  /** In milliseconds since 1970. */
  scheduledTime: number;
}

/** A whole number in a row that is too large for a JavaScript number arrives as a string of its digits. */
export interface DatabaseChange<Row = Record<string, unknown>> {
  trigger: 'database';
  source: string;
  schema: string | null;
  table: string;
  operation: 'INSERT' | 'UPDATE' | 'DELETE';
  old: Row | null;
  new: Row | null;
  timestamp: string;
  source_timestamp: string | null;
  /** Of two changes to one row, the later one's sorts higher as text. */
  sequence: string;
}

export interface CloudEvent<Data = unknown> {
  id: string;
  type: string;
  source: string;
  subject: string;
  time: string;
  position: string;
  data: Data;
}

/** A refusal rejects with an Error whose `code` is the API's, such as STORE_FULL. */
export interface KeyValueStore {
  get(key: string, type?: 'text' | { type?: 'text' }): Promise<string | null>;
  get<Value = unknown>(key: string, type: 'json' | { type: 'json' }): Promise<Value | null>;
  get(key: string, type: 'arrayBuffer' | { type: 'arrayBuffer' }): Promise<ArrayBuffer | null>;
  get(key: string, type: 'stream' | { type: 'stream' }): Promise<ReadableStream<Uint8Array> | null>;
  put(
    key: string,
    value: string | ArrayBuffer | ArrayBufferView | ReadableStream,
    options?: PutOptions,
  ): Promise<void>;
  delete(key: string): Promise<void>;
  list(options?: ListOptions): Promise<KeyList>;
  /** Adds atomically, from 0, and gives the sum. An expiry applies only if this creates the counter. */
  increment(key: string, by?: number, options?: PutOptions): Promise<number>;
  /** Calls `change` again, with the newer text, until its write wins. The key keeps its expiry unless one is given. */
  update(
    key: string,
    change: (text: string | null) => string | Promise<string>,
    options?: PutOptions,
  ): Promise<string>;
}

export interface PutOptions {
  /** In seconds from now. */
  expirationTtl?: number;
  /** In seconds since 1970. */
  expiration?: number;
}

export interface ListOptions {
  prefix?: string | null;
  cursor?: string | null;
  limit?: number;
}

export interface KeyList {
  keys: { name: string; expiration?: number }[];
  list_complete: boolean;
  /** Unless the list is complete. */
  cursor?: string;
}
