import { withDeadline } from '#base/async';
import { StoreUnavailableError } from '#base/errors';
import { DISK_FULL, hasRoom } from '#storage/disk';
import { LOCK_WAIT_MS, type SqliteConnection, TooManyVisitsError } from './connection';
import { diagnose, isDamage, locked, SQLITE, translate } from './faults';
import { openMigrated } from './open';
import type { Page, Parameter, Search, Statement, WriteResult } from './protocol';
import { SlowReads } from './slow-reads';
import { SqliteWriter } from './writer';

/** Reads run on the thread that serves requests. Only another process's crash recovery makes one wait. */
const READ_LOCK_WAIT_MS = 25;
const CHECK_WAIT_MS = LOCK_WAIT_MS + 500;
/** Writes the file's first page again as it is. */
const TRIAL_WRITE: Statement = { sql: 'PRAGMA application_id = 0' };

/** One database file that several processes may share: reads here and now, writes on a thread. */
export class SqliteFile {
  private readonly writer: SqliteWriter;
  private readonly slowReads: SlowReads;
  /** The last read that met damage, which `check` repeats, since the rest of the file may read well. */
  private damagedRead?: () => unknown;
  /** Work on a thread is not repeated, so damage that it met stands until the process restarts. */
  private lastingDamage?: unknown;
  private hasWriteFailed = false;

  private constructor(
    private readonly file: string,
    private readonly reader: SqliteConnection,
  ) {
    reader.db.pragma(`busy_timeout = ${READ_LOCK_WAIT_MS}`);
    this.writer = new SqliteWriter({ file });
    this.slowReads = new SlowReads(file);
  }

  /** Migration N takes the file from format version N to N + 1. */
  static async open(file: string, migrations: readonly string[]): Promise<SqliteFile> {
    return new SqliteFile(file, await openMigrated(file, migrations));
  }

  all<Result>(sql: string, parameters: Parameter[] = []): Result[] {
    return this.read(() => this.reader.prepare(sql).all(parameters) as Result[]);
  }

  /** Runs here and now, unless it looks at more than `maxVisits` rows: it then starts over on a thread. */
  async search<Result>(search: Search, maxVisits: number): Promise<Page<Result>> {
    try {
      return this.read(() => {
        this.reader.visitsLeft = maxVisits;
        return this.reader.search<Result>(search);
      });
    } catch (error) {
      if (!(error instanceof TooManyVisitsError)) throw error;
    }
    return this.slowReads.search<Result>(search).catch((error: unknown) => {
      if (isDamage(error)) this.lastingDamage = error;
      throw translate(error, this.file);
    });
  }

  /** Like `all`, but ends with the row that takes the total of `sizeOf` past `maxBytes`. */
  within<Result>(
    sql: string,
    parameters: Parameter[],
    maxBytes: number,
    sizeOf: (row: Result) => number,
  ): Page<Result> {
    return this.read(() => this.reader.page(sql, parameters, maxBytes, sizeOf));
  }

  /** The statements take effect together or not at all, and are on disk when this resolves. */
  write(statements: Statement[]): Promise<WriteResult> {
    return this.writer.write(statements).catch((error: unknown) => {
      if (isDamage(error)) this.lastingDamage = error;
      if (diagnose(error, this.file)) this.hasWriteFailed = true;
      throw translate(error, this.file);
    });
  }

  /** Throws StoreUnavailableError unless the file can be both read and written. */
  async check(): Promise<void> {
    this.checkReads();
    if (this.lastingDamage) throw translate(this.lastingDamage, this.file);
    if (!hasRoom(this.file)) throw new StoreUnavailableError(SQLITE, 'No space is left', DISK_FULL);
    const late = (): Error => new StoreUnavailableError(SQLITE, 'No write lock in time', locked(this.file));
    // A write of nothing takes the lock, and costs no fsync.
    await withDeadline(this.write(this.hasWriteFailed ? [TRIAL_WRITE] : []), CHECK_WAIT_MS, late);
    this.hasWriteFailed = false;
  }

  async close(): Promise<void> {
    await this.writer.close();
    this.reader.db.close();
  }

  private read<T>(query: () => T): T {
    try {
      return query();
    } catch (error) {
      if (isDamage(error)) this.damagedRead = query;
      throw translate(error, this.file);
    }
  }

  private checkReads(): void {
    // Cached pages would hide what is on the disk.
    this.read(() => this.reader.db.pragma('shrink_memory'));
    try {
      this.damagedRead?.();
    } catch (error) {
      // Any other error means that the damaged table has been dropped.
      if (diagnose(error, this.file)) throw translate(error, this.file);
    }
    this.damagedRead = undefined;
    this.all('SELECT count(*) FROM sqlite_schema');
  }
}
