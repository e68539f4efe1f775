import { parseExact } from '#base/json';
import { type Statement, VISIT } from '#storage/sqlite';
import type { Cell, Filter, Row, RowOutline, RowQuery, Table } from '../row-store';
import type { SerialisedRow, SerialisedWrite } from './write-steps';

/** SQLite limits a statement's parameters, and each length of list is another statement to keep. */
const MAX_LIST_PARAMETERS = 16;

/** One statement for many rows takes a third less time than one for each. */
const ROWS_PER_INSERT = 16;

const OPERATORS = { above: '>', atLeast: '>=', below: '<', atMost: '<=' } as const;

export function quoted(name: string): string {
  if (!/^[a-z][a-z0-9_]*$/.test(name)) throw new Error(`Not a table or column name: ${JSON.stringify(name)}`);
  return `"${name}"`;
}

/** The store's own columns begin with an underscore, which a table's cannot. */
function column(name: string): string {
  return name === 'key' ? '_key' : quoted(name);
}

export function whereClause(filter: Filter = {}): { sql: string; parameters: Cell[] } {
  const terms: string[] = [VISIT];
  const parameters: Cell[] = [];
  const add = (term: string, ...values: Cell[]): void => {
    terms.push(term);
    parameters.push(...values);
  };
  for (const [name, condition] of Object.entries(filter)) {
    if (condition === undefined) continue;
    if (typeof condition !== 'object') add(`${column(name)} = ?`, condition);
    else if ('oneOf' in condition && condition.oneOf.length > MAX_LIST_PARAMETERS) {
      add(`${column(name)} IN (SELECT value FROM json_each(?))`, JSON.stringify(condition.oneOf));
    } else if ('oneOf' in condition) {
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

export interface StoredRow {
  _key: string;
  _revision: string;
  _value: string;
}

export function toRow<Value>({ exact }: Table<Value>, row: StoredRow): Row<Value> {
  return { key: row._key, revision: row._revision, value: parseExact(row._value, exact) as Value };
}

export type StoredOutline = Omit<StoredRow, '_value'> & Record<string, Cell>;

export function toOutline({ columns }: Table<never>, row: StoredOutline): RowOutline {
  const cells: Record<string, Cell> = {};
  for (const name in columns) cells[name] = row[name] ?? null;
  return { key: row._key, revision: row._revision, cells };
}

/** A row stores these before its value, so SQLite reads none of a large value's pages for them. */
export function outlineColumns({ columns }: Table<never>): string {
  return ['_key', '_revision', ...Object.keys(columns).map(quoted)].join(', ');
}

const peekStatements = new WeakMap<Table<never>, string>();

/** Takes the most bytes of value, and the key. Its text is kept, since making it costs as much as running it. */
export function peekStatement(table: Table<never>): string {
  let sql = peekStatements.get(table);
  if (!sql) {
    sql = `SELECT ${outlineColumns(table)}, CASE WHEN octet_length(_value) <= ? THEN _value END AS _value
      FROM ${quoted(table.name)} WHERE _key = ?`;
    peekStatements.set(table, sql);
  }
  return sql;
}

export function select(
  table: Table<never>,
  { where, orderBy = 'key', descending, limit }: RowQuery,
  selected = '_key, _revision, _value',
): [string, Cell[]] {
  const filter = whereClause(where);
  // A bare parameter as the limit would make SQLite plan the statement again on every run.
  const sql = `SELECT ${selected} FROM ${quoted(table.name)} ${filter.sql}
    ORDER BY ${column(orderBy)} ${descending ? 'DESC' : 'ASC'} LIMIT ? + 0`;
  return [sql, [...filter.parameters, limit]];
}

export function definition({ name, columns, indexes }: Table<never>): Statement[] {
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

function writtenColumns({ columns }: Table<never>): string[] {
  return ['_revision', ...Object.keys(columns).map(quoted), '_value'];
}

/** Follows INSERT. */
function into(table: Table<never>, names: string[], rowCount = 1): string {
  const values = Array<string>(rowCount).fill(`(?${', ?'.repeat(names.length)})`);
  return `INTO ${quoted(table.name)} (_key, ${names.join(', ')}) VALUES ${values.join(', ')}`;
}

/** Changes one row, or none if the stored revision is not the expected one. */
export function swap(
  table: Table<never>,
  { key, revision, cells, json }: SerialisedRow,
  expected: string | undefined,
): Statement {
  const names = writtenColumns(table);
  if (expected === undefined)
    return {
      sql: `INSERT ${into(table, names)} ON CONFLICT (_key) DO NOTHING`,
      runs: [[key, revision, ...cells, json]],
    };
  return {
    sql: `UPDATE ${quoted(table.name)} SET ${names.join(' = ?, ')} = ? WHERE _key = ? AND _revision = ?`,
    runs: [[revision, ...cells, json, key, expected]],
  };
}

function upsertOf(table: Table<never>, rows: SerialisedRow[], rowsPerRun: number): Statement {
  const names = writtenColumns(table);
  const runs: Cell[][] = [];
  for (let at = 0; at < rows.length; at += rowsPerRun) {
    const run: Cell[] = [];
    for (const { key, revision, cells, json } of rows.slice(at, at + rowsPerRun))
      run.push(key, revision, ...cells, json);
    runs.push(run);
  }
  // OR FAIL spares each run a journal of its own. The writer undoes the whole of a write that fails.
  const sql = `INSERT OR FAIL ${into(table, names, rowsPerRun)}
    ON CONFLICT (_key) DO UPDATE SET ${names.map((name) => `${name} = excluded.${name}`).join(', ')}
    WHERE excluded._revision > _revision`;
  return { sql, runs };
}

export function upserts({ table, rows }: SerialisedWrite): Statement[] {
  const grouped = rows.length - (rows.length % ROWS_PER_INSERT);
  const statements: Statement[] = [];
  if (grouped > 0) statements.push(upsertOf(table, rows.slice(0, grouped), ROWS_PER_INSERT));
  if (grouped < rows.length) statements.push(upsertOf(table, rows.slice(grouped), 1));
  return statements;
}
