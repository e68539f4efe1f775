import Database from 'better-sqlite3';
import type { Page, Parameter, Search } from './protocol';

export const LOCK_WAIT_MS = 4000;
const MAX_PREPARED = 500;

/** As the first term of a WHERE clause, it counts every row that the query looks at, matching or not. */
export const VISIT = 'visit()';

export class TooManyVisitsError extends Error {}

/** A connection that prepares each statement once. */
export class SqliteConnection {
  readonly db: Database.Database;
  /** How many more rows may pass `VISIT`. */
  visitsLeft = Infinity;
  private readonly prepared = new Map<string, Database.Statement>();

  constructor(file: string) {
    this.db = new Database(file, { timeout: LOCK_WAIT_MS });
    this.db.function('visit', () => {
      if (--this.visitsLeft < 0) throw new TooManyVisitsError();
      return 1;
    });
  }

  prepare(sql: string): Database.Statement {
    let statement = this.prepared.get(sql);
    if (!statement) {
      if (this.prepared.size >= MAX_PREPARED) this.prepared.clear();
      statement = this.db.prepare(sql);
      this.prepared.set(sql, statement);
    }
    return statement;
  }

  /** Ends with the row that takes the total of `sizeOf` past `maxBytes`. */
  page<Result>(
    sql: string,
    parameters: Parameter[],
    maxBytes: number,
    sizeOf: (row: Result) => number,
  ): Page<Result> {
    const statement = this.prepare(sql);
    if (maxBytes === Infinity) return { rows: statement.all(parameters) as Result[], isCut: false };
    const rows: Result[] = [];
    let bytes = 0;
    for (const row of statement.iterate(parameters) as Iterable<Result>) {
      if (bytes > maxBytes) return { rows, isCut: true };
      rows.push(row);
      bytes += sizeOf(row);
    }
    return { rows, isCut: false };
  }

  search<Result>({ sql, parameters, maxBytes = Infinity, sizeColumn = '' }: Search): Page<Result> {
    const sizeOf = (row: Result): number => String((row as Record<string, unknown>)[sizeColumn]).length;
    return this.page(sql, parameters, maxBytes, sizeOf);
  }
}
