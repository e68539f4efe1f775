import { sleep } from '#base/async';
import { codeOf, messageOf, SetupError, StoreUnavailableError } from '#base/errors';
import { SqliteConnection } from './connection';
import type { Parameter, Statement, WriteResult } from './protocol';
import { SqliteWriter } from './writer';

export const SQLITE = 'SQLite';

const OPEN_ATTEMPTS = 50;

function isUnavailable(error: unknown): boolean {
  return /^SQLITE_(BUSY|LOCKED|FULL|IOERR|READONLY|CANTOPEN|PROTOCOL)/.test(String(codeOf(error)));
}

function translate(error: unknown): unknown {
  return isUnavailable(error) ? new StoreUnavailableError(SQLITE, error) : error;
}

function migrate({ db }: SqliteConnection, migrations: readonly string[]): void {
  const pending = (): readonly string[] => {
    const format = db.pragma('user_version', { simple: true }) as number;
    if (format <= migrations.length) return migrations.slice(format);
    throw new SetupError(
      `${db.name} has format version ${format}, and this release reads up to ${migrations.length}. Upgrade Annal.`,
    );
  };
  if (pending().length === 0) return;
  db.pragma('journal_mode = WAL');
  db.transaction(() => {
    // Asked again under the lock, since another process may have got there first.
    for (const sql of pending()) db.exec(sql);
    db.pragma(`user_version = ${migrations.length}`);
  }).immediate();
}

/** One database file that several processes may share: reads here and now, writes on a thread. */
export class SqliteFile {
  private constructor(
    private readonly reader: SqliteConnection,
    private readonly writer: SqliteWriter,
  ) {}

  /** Migration N takes the file from format version N to N + 1. */
  static async open(file: string, migrations: readonly string[]): Promise<SqliteFile> {
    for (let attempt = 1; ; attempt++) {
      let connection: SqliteConnection | undefined;
      try {
        connection = new SqliteConnection(file);
        migrate(connection, migrations);
        return new SqliteFile(connection, new SqliteWriter({ file }));
      } catch (error) {
        connection?.db.close();
        if (error instanceof SetupError) throw error;
        // Switching to WAL does not wait for a lock as other statements do.
        if (codeOf(error) !== 'SQLITE_BUSY' || attempt === OPEN_ATTEMPTS) {
          throw new SetupError(`Cannot open ${file}: ${messageOf(error)}`);
        }
        await sleep(Math.random() * 50);
      }
    }
  }

  all<Result>(sql: string, parameters: Parameter[] = []): Result[] {
    try {
      return this.reader.prepare(sql).all(parameters) as Result[];
    } catch (error) {
      throw translate(error);
    }
  }

  /** Like `all`, but ends with the row that takes the total of `sizeOf` past `maxBytes`. */
  within<Result>(
    sql: string,
    parameters: Parameter[],
    maxBytes: number,
    sizeOf: (row: Result) => number,
  ): { rows: Result[]; isCut: boolean } {
    const rows: Result[] = [];
    let bytes = 0;
    try {
      for (const row of this.reader.prepare(sql).iterate(parameters) as Iterable<Result>) {
        if (bytes > maxBytes) return { rows, isCut: true };
        rows.push(row);
        bytes += sizeOf(row);
      }
    } catch (error) {
      throw translate(error);
    }
    return { rows, isCut: false };
  }

  /** The statements take effect together or not at all, and are on disk when this resolves. */
  write(statements: Statement[]): Promise<WriteResult> {
    return this.writer.write(statements).catch((error: unknown) => {
      throw translate(error);
    });
  }

  async close(): Promise<void> {
    await this.writer.close();
    this.reader.db.close();
  }
}
