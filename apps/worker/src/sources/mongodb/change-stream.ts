import { StoreUnavailableError } from '#base/errors';
import type { StreamStart } from '#features/deliveries';
import type { DatabaseChange } from '#features/deliveries/domain';

export interface StreamedChange extends DatabaseChange {
  /** The same for every reader. */
  token: string;
  /** When it happened, on Annal's clock. */
  time: number;
}

export interface ChangeBatch {
  changes: StreamedChange[];
  /** Every change up to here has been given. The tokens of one database compare as strings. */
  token?: string;
}

/** The stream cannot go on from where it stands, however often it is tried. */
export class StreamBrokenError extends Error {}

/** The watched database cannot be used, as opposed to one of Annal's own stores. */
export class SourceUnavailableError extends StoreUnavailableError {}

/** A user's database, whose changes fire Database triggers. */
export interface ChangeStream {
  readonly database: string;

  /** Throws SourceUnavailableError unless the database can be watched. */
  check(): Promise<void>;
  /** Gives a batch, empty or not, several times a second. It ends when the database is dropped. */
  read(tables: string[], start: StreamStart): AsyncIterable<ChangeBatch>;
  close(): Promise<void>;
}
