/* eslint-disable @typescript-eslint/require-await -- SQLite reads are synchronous, and the port is not. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Notifier } from '#base/async';
import { SQLITE, SqliteFile } from '#storage/sqlite';
import { BATCH_BYTES, BATCH_EVENTS } from '../batches';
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
} from '../event-log';
import { serialise } from '../serialise';
import { storedEventOf } from '../stored-event';

const MIGRATIONS = [
  `CREATE TABLE events (
     position INTEGER PRIMARY KEY AUTOINCREMENT,
     stream TEXT NOT NULL,
     category TEXT NOT NULL,
     version INTEGER NOT NULL,
     id TEXT NOT NULL,
     type TEXT NOT NULL,
     data TEXT NOT NULL,
     UNIQUE (stream, version)
   );
   CREATE INDEX events_by_category ON events (category, position);`,
];

const CURRENT_VERSION = '(SELECT coalesce(max(version), 0) FROM events WHERE stream = ?)';
const INSERT_AFTER = `INSERT INTO events (stream, category, version, id, type, data)
  SELECT ?, ?, ?, ?, ?, ? WHERE ${CURRENT_VERSION} = ?`;

/** How soon another process's commit is noticed. */
const POLL_MS = 20;

interface EventRow {
  position: number;
  stream: string;
  version: number;
  id: string;
  type: string;
  data: string;
}

function toPosition(rowId: number): Position {
  return rowId === 0 ? START : String(rowId).padStart(16, '0');
}

function toEvent<Data>({ position, stream, version, id, type, data }: EventRow): StoredEvent<Data> {
  return storedEventOf({ id, type, stream, version, position: toPosition(position) }, data);
}

/** `fn` for `ironflow:fn:…`. Indexing it lets a reader skip the streams that it does not want. */
function categoryOf(streamOrPrefix: string): string | undefined {
  return /^[^:]*:([^:]*):/.exec(streamOrPrefix)?.[1];
}

function streamFilter(prefixes: readonly string[]): { sql: string; parameters: string[] } {
  const byPrefix = `(${prefixes.map(() => 'instr(stream, ?) = 1').join(' OR ')})`;
  const categories = prefixes.map(categoryOf);
  if (!categories.every((category) => category !== undefined))
    return { sql: byPrefix, parameters: [...prefixes] };
  const byCategory = `category IN (${categories.map(() => '?').join(', ')})`;
  return { sql: `${byCategory} AND ${byPrefix}`, parameters: [...categories, ...prefixes] };
}

export class SqliteEventLog extends EventLog {
  readonly store = SQLITE;
  private readonly committed = new Notifier();

  private constructor(private readonly file: SqliteFile) {
    super();
  }

  static async open(path: string): Promise<SqliteEventLog> {
    return new SqliteEventLog(await SqliteFile.open(path, MIGRATIONS));
  }

  async append(stream: string, expectedVersion: number, events: NewEvent[]): Promise<Appended> {
    const category = categoryOf(stream) ?? '';
    const runs = serialise(events).map(({ id, type, data }, index) => {
      const previous = expectedVersion + index;
      return [stream, category, previous + 1, id, type, data, stream, previous];
    });
    const { applied, lastRowId } = await this.file.write([{ sql: INSERT_AFTER, runs, mustChange: true }]);
    if (!applied) return this.earlierAppend(stream, expectedVersion, events);
    this.committed.notify();
    return { version: expectedVersion + events.length, position: toPosition(lastRowId) };
  }

  async read<Data>(
    stream: string,
    { direction, from, limit, maxBytes }: StreamRange,
  ): Promise<StoredEvent<Data>[]> {
    const [bound, start] =
      direction === 'forwards'
        ? ['version >= ? ORDER BY version', from ?? 1]
        : ['version <= ? ORDER BY version DESC', from ?? Number.MAX_SAFE_INTEGER];
    const sql = `SELECT * FROM events WHERE stream = ? AND ${bound} LIMIT ? + 0`;
    const parameters = [stream, start, limit];
    const rows =
      maxBytes === undefined
        ? this.file.all<EventRow>(sql, parameters)
        : this.file.within<EventRow>(sql, parameters, maxBytes, ({ data }) => data.length).rows;
    return rows.map(toEvent<Data>);
  }

  async head(): Promise<Position> {
    return toPosition(this.lastRowId());
  }

  async readAll(range: LogRange, limit: number, maxBytes = Infinity): Promise<LogPage> {
    return this.page(range, limit, maxBytes);
  }

  async *subscribe({ after, prefixes }: LogRange, signal: AbortSignal): AsyncIterable<EventBatch> {
    while (!signal.aborted) {
      if (toPosition(this.lastRowId()) === after) {
        await this.committed.wait(POLL_MS, signal);
        continue;
      }
      const batch = this.page({ after, prefixes }, BATCH_EVENTS, BATCH_BYTES);
      after = batch.position;
      yield batch;
      // Catching up must leave the thread free for requests.
      await nextTurn();
    }
  }

  async discard(stream: string, expectedVersion: number): Promise<void> {
    const sql = `DELETE FROM events WHERE stream = ? AND ${CURRENT_VERSION} = ?`;
    const { applied } = await this.file.write([
      { sql, runs: [[stream, stream, expectedVersion]], mustChange: true },
    ]);
    if (!applied) throw this.wrongVersion(stream);
  }

  isPosition(text: string): boolean {
    return text === START || /^\d{16}$/.test(text);
  }

  override checkWritable(): Promise<void> {
    return this.file.check();
  }

  close(): Promise<void> {
    return this.file.close();
  }

  /** A repeat of an append that went through is a success, as it is on EventStoreDB. */
  private async earlierAppend(
    stream: string,
    expectedVersion: number,
    events: NewEvent[],
  ): Promise<Appended> {
    const stored = await this.read(stream, {
      direction: 'forwards',
      from: expectedVersion + 1,
      limit: events.length,
    });
    const last = stored.at(-1);
    if (!last || !events.every(({ id }, index) => stored[index]?.id === id)) throw this.wrongVersion(stream);
    return { version: last.version, position: last.position };
  }

  private wrongVersion(stream: string): WrongVersionError {
    const [row] = this.file.all<{ version: number }>(`SELECT ${CURRENT_VERSION} AS version`, [stream]);
    return new WrongVersionError(stream, row?.version ?? 0);
  }

  /** From the sequence, so that discarding the newest stream does not move the head back. */
  private lastRowId(): number {
    return (
      this.file.all<{ seq: number }>("SELECT seq FROM sqlite_sequence WHERE name = 'events'")[0]?.seq ?? 0
    );
  }

  private page({ after, prefixes = [STREAM_ROOT] }: LogRange, limit: number, maxBytes: number): LogPage {
    const head = this.lastRowId();
    if (!this.isPosition(after) || Number(after) > head) throw new UnknownPositionError(after);
    const filter = streamFilter(prefixes);
    const matching = `FROM events WHERE position > ? AND position <= ? AND ${filter.sql} ORDER BY position`;

    const sizes = this.file.all<{ position: number; bytes: number }>(
      `SELECT position, octet_length(data) AS bytes ${matching} LIMIT ? + 0`,
      [Number(after), head, ...filter.parameters, limit],
    );
    let total = 0;
    let end = head;
    let isCut = false;
    for (const [index, { position, bytes }] of sizes.entries()) {
      total += bytes;
      isCut = total > maxBytes && index + 1 < sizes.length;
      if (!isCut && index + 1 !== limit) continue;
      end = position;
      break;
    }
    const rows =
      sizes.length === 0
        ? []
        : this.file.all<EventRow>(`SELECT * ${matching}`, [Number(after), end, ...filter.parameters]);
    return { events: rows.map(toEvent), position: toPosition(end), ...(isCut && { isCut }) };
  }
}
