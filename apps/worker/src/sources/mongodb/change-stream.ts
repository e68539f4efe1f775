import { StoreUnavailableError } from '#base/errors';
import type { StreamStart } from '#features/deliveries';
import type { RawChange } from './domain/change-inputs';

export interface StreamedChange extends RawChange {
  /** When it happened, on Annal's clock. */
  time: number;
}

export interface ChangeBatch {
  changes: StreamedChange[];
  /** Every change up to here has been given. The tokens of one database compare as strings. */
  token?: string;
}

/** The database has yet to answer. */
export interface Waiting {
  waitedMs: number;
  /** It shows no sign of working on the answer. */
  isStalled: boolean;
}

/** The stream cannot go on from where it stands, however often it is tried. */
export class StreamBrokenError extends Error {}

/** The watched database cannot be used, as opposed to one of Annal's own stores. */
export class SourceUnavailableError extends StoreUnavailableError {}

/** A time-out ended the wait for changes, and the next try will have as much to scan. */
export class SourceTimeoutError extends SourceUnavailableError {}

/** A user's database, whose changes fire Database triggers. */
export interface ChangeStream {
  readonly database: string;

  /** Gives a batch, empty or not, several times a second, or else says every second or so that it is waiting. */
  read(collections: string[], start: StreamStart): AsyncIterable<ChangeBatch | Waiting>;
  close(): Promise<void>;
}
