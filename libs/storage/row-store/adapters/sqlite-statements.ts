import { parseExact } from '#base/json';
import { type Statement, VISIT } from '#storage/sqlite';
import type { Cell, Filter, Row, RowQuery, Table } from '../row-store';
import type { SerialisedWrite } from './write-steps';

/** SQLite limits a statement's parameters, and each length of list is another statement to keep. */
const MAX_LIST_PARAMETERS = 16;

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

export function select(
  table: Table<never>,
  { where, orderBy = 'key', descending, limit }: RowQuery,
): [string, Cell[]] {
  const filter = whereClause(where);
  // A bare parameter as the limit would make SQLite plan the statement again on every run.
  const sql = `SELECT _key, _revision, _value FROM ${quoted(table.name)} ${filter.sql}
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

export function upsert({ table, rows }: SerialisedWrite): Statement {
  const names = ['_revision', ...Object.keys(table.columns).map(quoted), '_value'];
  return {
    sql: `INSERT INTO ${quoted(table.name)} (_key, ${names.join(', ')}) VALUES (?${', ?'.repeat(names.length)})
      ON CONFLICT (_key) DO UPDATE SET ${names.map((name) => `${name} = excluded.${name}`).join(', ')}
      WHERE excluded._revision > _revision`,
    runs: rows.map(({ key, revision, cells, json }) => [key, revision, ...cells, json]),
  };
}
