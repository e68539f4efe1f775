import Database from 'better-sqlite3';

export const LOCK_WAIT_MS = 4000;
const MAX_PREPARED = 500;

/** A connection that prepares each statement once. */
export class SqliteConnection {
  readonly db: Database.Database;
  private readonly prepared = new Map<string, Database.Statement>();

  constructor(file: string) {
    this.db = new Database(file, { timeout: LOCK_WAIT_MS });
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
}
