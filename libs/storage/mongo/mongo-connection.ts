import type { Db } from 'mongodb';

export const MONGODB = 'MongoDB';

export interface MongoConnection {
  /** Writes are journaled by a majority, and reads go to the primary. Use it inside `run`. */
  readonly db: Db;

  /** Connects if need be, and throws StoreUnavailableError if the server does not answer within seconds. */
  run<T>(operation: (db: Db) => Promise<T>): Promise<T>;

  /** What `run` would throw for this error of the driver's. */
  translate(error: unknown): Promise<unknown>;

  close(): Promise<void>;
}
