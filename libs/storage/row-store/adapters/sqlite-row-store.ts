/* eslint-disable @typescript-eslint/require-await -- SQLite reads are synchronous, and the port is not. */
import { SQLITE, SqliteFile, type Statement } from '#storage/sqlite';
import {
  type Cell,
  type Filter,
  type Row,
  type RowPage,
  type RowQuery,
  RowStore,
  type Table,
  type TableWrite,
} from '../row-store';

// Tables are made on demand, so the first format has nothing to set up.
const MIGRATIONS = [''];

const OPERATORS = { above: '>', atLeast: '>=', below: '<', atMost: '<=' } as const;

function quoted(name: string): string {
  if (!/^[a-z][a-z0-9_]*$/.test(name)) throw new Error(`Not a table or column name: ${JSON.stringify(name)}`);
  return `"${name}"`;
}

/** The store's own columns begin with an underscore, which a table's cannot. */
function column(name: string): string {
  return name === 'key' ? '_key' : quoted(name);
}

function whereClause(filter: Filter = {}): { sql: string; parameters: Cell[] } {
  const terms = ['1'];
  const parameters: Cell[] = [];
  const add = (term: string, ...values: Cell[]): void => {
    terms.push(term);
    parameters.push(...values);
  };
  for (const [name, condition] of Object.entries(filter)) {
    if (condition === undefined) continue;
    if (typeof condition !== 'object') add(`${column(name)} = ?`, condition);
    else if ('oneOf' in condition) {
      add(`${column(name)} IN (${condition.oneOf.map(() => '?').join(', ')})`, ...condition.oneOf);
    } else {
      for (const [bound, operator] of Object.entries(OPERATORS)) {
        const value = condition[bound as keyof typeof OPERATORS];
        if (value !== undefined) add(`${column(name)} ${operator} ?`, value);
      }
    }
  }
  return { sql: `WHERE ${terms.join(' AND ')}`, parameters };
}

interface StoredRow {
  _key: string;
  _revision: string;
  _value: string;
}

function toRow<Value>(row: StoredRow): Row<Value> {
  return { key: row._key, revision: row._revision, value: JSON.parse(row._value) as Value };
}

function select(
  table: Table<never>,
  { where, orderBy = 'key', descending, limit }: RowQuery,
): [string, Cell[]] {
  const filter = whereClause(where);
  // A bare parameter as the limit would make SQLite plan the statement again on every run.
  const sql = `SELECT _key, _revision, _value FROM ${quoted(table.name)} ${filter.sql}
    ORDER BY ${column(orderBy)} ${descending ? 'DESC' : 'ASC'} LIMIT ? + 0`;
  return [sql, [...filter.parameters, limit]];
}

function definition({ name, columns, indexes }: Table<never>): Statement[] {
  const cells = [
    '_key TEXT PRIMARY KEY',
    '_revision TEXT',
    ...Object.keys(columns).map(quoted),
    '_value TEXT',
  ];
  const indexDefinitions = indexes.map((names) => {
    const indexed = names.map(column);
    return `CREATE INDEX IF NOT EXISTS ${quoted(`${name}_by_${names.join('_')}`)}
      ON ${quoted(name)} (${indexed.join(', ')}) WHERE ${indexed[0]} IS NOT NULL`;
  });
  return [`CREATE TABLE IF NOT EXISTS ${quoted(name)} (${cells.join(', ')})`, ...indexDefinitions].map(
    (sql) => ({
      sql,
    }),
  );
}

function upsert({ table, rows }: TableWrite): Statement {
  const names = ['_revision', ...Object.keys(table.columns).map(quoted), '_value'];
  const cellsOf = Object.values(table.columns) as ((value: unknown) => Cell)[];
  return {
    sql: `INSERT INTO ${quoted(table.name)} (_key, ${names.join(', ')}) VALUES (?${', ?'.repeat(names.length)})
      ON CONFLICT (_key) DO UPDATE SET ${names.map((name) => `${name} = excluded.${name}`).join(', ')}
      WHERE excluded._revision > _revision`,
    runs: rows.map(({ key, revision, value }) => {
      const cells: Cell[] = [key, revision];
      for (const cellOf of cellsOf) cells.push(cellOf(value));
      cells.push(JSON.stringify(value));
      return cells;
    }),
  };
}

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

  async tableNames(): Promise<string[]> {
    const sql = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*'";
    return this.file.all<{ name: string }>(sql).map(({ name }) => name);
  }

  async drop(tableName: string): Promise<void> {
    await this.file.write([{ sql: `DROP TABLE IF EXISTS ${quoted(tableName)}` }]);
  }

  async write(changes: TableWrite[]): Promise<void> {
    await this.file.write(changes.map(upsert));
  }

  async get<Value>(table: Table<Value>, key: string): Promise<Row<Value> | undefined> {
    const [row] = await this.find(table, { where: { key }, limit: 1 });
    return row;
  }

  async find<Value>(table: Table<Value>, query: RowQuery): Promise<Row<Value>[]> {
    return this.file.all<StoredRow>(...select(table, query)).map(toRow<Value>);
  }

  async findWithin<Value>(table: Table<Value>, query: RowQuery, maxBytes: number): Promise<RowPage<Value>> {
    const { rows, isCut } = this.file.within<StoredRow>(
      ...select(table, query),
      maxBytes,
      (row) => row._value.length,
    );
    return { rows: rows.map(toRow<Value>), isCut };
  }

  async count(table: Table<never>, where: Filter, limit = -1): Promise<number> {
    const { sql, parameters } = whereClause(where);
    const [row] = this.file.all<{ total: number }>(
      `SELECT count(*) AS total FROM (SELECT 1 FROM ${quoted(table.name)} ${sql} LIMIT ? + 0)`,
      [...parameters, limit],
    );
    return row?.total ?? 0;
  }

  async remove(table: Table<never>, where: Filter): Promise<void> {
    const { sql, parameters } = whereClause(where);
    await this.file.write([{ sql: `DELETE FROM ${quoted(table.name)} ${sql}`, runs: [parameters] }]);
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
