/* eslint-disable @typescript-eslint/require-await -- SQLite reads are synchronous, and the port is not. */
import { sleep } from '#base/async';
import { parseExact } from '#base/json';
import { SQLITE, SqliteFile } from '#storage/sqlite';
import {
  type Filter,
  type Row,
  type RowOutline,
  type RowPage,
  type RowQuery,
  RowStore,
  type Table,
  type TableWrite,
} from '../row-store';
import {
  definition,
  outlineColumns,
  peekStatement,
  quoted,
  select,
  type StoredOutline,
  type StoredRow,
  swap,
  toOutline,
  toRow,
  upserts,
  whereClause,
} from './sqlite-statements';
import { serialise, writeSteps } from './write-steps';

// Tables are made on demand, so the first format has nothing to set up.
const MIGRATIONS = [''];

/** How many rows one step of a removal takes, and how long it should last. */
const REMOVAL = { fewest: 500, most: 4000, ms: 100 };
/** A query that counts or passes over more rows than these would hold up requests, so it moves to a thread. */
const COUNT_AT_ONCE = 50_000;
const SKIP_AT_ONCE = 2000;

export class SqliteRowStore extends RowStore {
  readonly store = SQLITE;

  private constructor(private readonly file: SqliteFile) {
    super();
  }

  static async open(path: string): Promise<SqliteRowStore> {
    return new SqliteRowStore(await SqliteFile.open(path, MIGRATIONS));
  }

  async create(tables: Table<never>[]): Promise<void> {
    await this.file.write(tables.flatMap(definition));
  }

  check(): Promise<void> {
    return this.file.check();
  }

  async tableNames(): Promise<string[]> {
    const sql = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*'";
    return this.file.all<{ name: string }>(sql).map(({ name }) => name);
  }

  async drop(tableName: string): Promise<void> {
    // Dropping a large table at once would hold the write lock until all its pages were freed.
    await this.removeInSteps(tableName).catch(async (error: unknown) => {
      if ((await this.tableNames()).includes(tableName)) throw error;
    });
    await this.file.write([{ sql: `DROP TABLE IF EXISTS ${quoted(tableName)}` }]);
  }

  async write(changes: TableWrite[]): Promise<void> {
    for (const step of writeSteps(changes)) await this.file.write(step.flatMap(upserts));
  }

  async compareAndSwap<Value>(
    table: Table<Value>,
    row: Row<Value>,
    expected: string | undefined,
  ): Promise<boolean> {
    return (await this.file.write([swap(table, serialise(table, row), expected)])).changed > 0;
  }

  async compareAndRemove(table: Table<never>, key: string, expected: string): Promise<boolean> {
    const sql = `DELETE FROM ${quoted(table.name)} WHERE _key = ? AND _revision = ?`;
    return (await this.file.write([{ sql, runs: [[key, expected]] }])).changed > 0;
  }

  async peek<Value>(
    table: Table<Value>,
    key: string,
    maxBytes: number,
  ): Promise<(RowOutline & { value?: Value }) | undefined> {
    return this.peekNow(table, key, maxBytes);
  }

  override peekNow<Value>(
    table: Table<Value>,
    key: string,
    maxBytes: number,
  ): (RowOutline & { value?: Value }) | undefined {
    const [row] = this.file.all<StoredOutline>(peekStatement(table), [maxBytes, key]);
    if (!row) return undefined;
    const outline: RowOutline & { value?: Value } = toOutline(table, row);
    if (typeof row._value === 'string') outline.value = parseExact(row._value, table.exact) as Value;
    return outline;
  }

  async findOutlines(table: Table<never>, query: RowQuery): Promise<RowOutline[]> {
    const [sql, parameters] = select(table, query, outlineColumns(table));
    const { rows } = await this.file.search<StoredOutline>({ sql, parameters }, query.limit + SKIP_AT_ONCE);
    return rows.map((row) => toOutline(table, row));
  }

  async get<Value>(table: Table<Value>, key: string): Promise<Row<Value> | undefined> {
    const [row] = await this.find(table, { where: { key }, limit: 1 });
    return row;
  }

  async find<Value>(table: Table<Value>, query: RowQuery): Promise<Row<Value>[]> {
    return (await this.findWithin(table, query, Infinity)).rows;
  }

  async findWithin<Value>(table: Table<Value>, query: RowQuery, maxBytes: number): Promise<RowPage<Value>> {
    const [sql, parameters] = select(table, query);
    const search = { sql, parameters, maxBytes, sizeColumn: '_value' };
    const { rows, isCut } = await this.file.search<StoredRow>(search, query.limit + SKIP_AT_ONCE);
    return { rows: rows.map((row) => toRow(table, row)), isCut };
  }

  async count(table: Table<never>, where: Filter, limit = Number.MAX_SAFE_INTEGER): Promise<number> {
    const { sql, parameters } = whereClause(where);
    const counting = `SELECT count(*) AS total FROM (SELECT 1 FROM ${quoted(table.name)} ${sql} LIMIT ? + 0)`;
    const search = { sql: counting, parameters: [...parameters, limit] };
    const { rows } = await this.file.search<{ total: number }>(search, COUNT_AT_ONCE);
    return rows[0]?.total ?? 0;
  }

  remove(table: Table<never>, where: Filter): Promise<void> {
    return this.removeInSteps(table.name, where);
  }

  close(): Promise<void> {
    return this.file.close();
  }

  private async removeInSteps(tableName: string, where?: Filter): Promise<void> {
    const filter = whereClause(where);
    // With no filter, SQLite would follow the index of keys, and touch another page for each row.
    const order = where ? '' : 'ORDER BY _rowid_';
    const sql = `DELETE FROM ${quoted(tableName)}
      WHERE _rowid_ IN (SELECT _rowid_ FROM ${quoted(tableName)} ${filter.sql} ${order} LIMIT ? + 0)`;
    for (let count = REMOVAL.fewest; ;) {
      const began = performance.now();
      const { changed } = await this.file.write([{ sql, runs: [[...filter.parameters, count]] }]);
      if (changed < count) return;
      const elapsed = performance.now() - began;
      // A step rewrites much of each index however few rows it takes, so larger ones cost less for each row.
      count = Math.min(
        REMOVAL.most,
        Math.max(REMOVAL.fewest, Math.floor(count * (elapsed < REMOVAL.ms ? 2 : 0.5))),
      );
      // Other processes poll for the lock, and would seldom find it free.
      await sleep(elapsed);
    }
  }
}
