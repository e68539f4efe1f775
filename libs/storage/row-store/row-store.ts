import type { Places } from '#base/json';

export type Cell = string | number | null;

/** A set of JSON values by key. Values are stored as text, so any JSON comes back unchanged. */
export interface Table<Value> {
  /** Lower-case letters, digits and underscores, as are the names of columns. */
  name: string;
  /** What queries may filter and sort by, besides `key`. A column holds one type, or null. */
  columns: Record<string, (value: Value) => Cell>;
  /** Lists of columns, which may end in `key`. A row whose first column is null stays out of that index. */
  indexes: string[][];
  /** Where a value holds users' own values, which are read as `ExactJson`. */
  exact?: Places;
}

export interface Row<Value> {
  /** ASCII. */
  key: string;
  /** A row is replaced only by one whose revision is greater, compared as strings. */
  revision: string;
  value: Value;
  /** When writing: the value's JSON, if the writer has a quicker way to make it. */
  json?: string;
}

/** A row with the cells of its columns in place of its value. */
export interface RowOutline {
  key: string;
  revision: string;
  cells: Record<string, Cell>;
}

/** Equal to a value, or within bounds, or one of a list. A null cell matches nothing. */
export type Condition =
  | string
  | number
  | { above?: string | number; atLeast?: string | number; below?: string | number; atMost?: string | number }
  | { oneOf: (string | number)[] };

/** Conditions by column or `key`, all of which must hold. Undefined conditions and bounds are ignored. */
export type Filter = Record<string, Condition | undefined>;

export interface RowQuery {
  where?: Filter;
  /** A column, or `key`, which is the default. Ties come in any order. */
  orderBy?: string;
  descending?: boolean;
  limit: number;
}

export interface RowPage<Value> {
  rows: Row<Value>[];
  /** The bound in bytes ended the page before its limit did, and more rows match. */
  isCut: boolean;
}

const SCAN_PAGE_BYTES = 2 * 1024 * 1024;

/** Rows for one table, with the value type forgotten so that several tables can share a write. */
export interface TableWrite {
  table: Table<never>;
  rows: Row<unknown>[];
}

export function tableWrite<Value>(table: Table<Value>, rows: Row<Value>[]): TableWrite {
  return { table, rows };
}

/** A revision from a number that only grows. */
export function revisionOf(count: number): string {
  return String(count).padStart(16, '0');
}

/**
 * Indexed rows: what the read model, the invocation log and key-value data are kept in. Every call settles within a
 * few seconds, with StoreUnavailableError if the store cannot be reached. Writes are safe to repeat.
 */
export abstract class RowStore {
  /** The product behind the port, for health reports and errors. */
  abstract readonly store: string;

  /** Makes the tables and their indexes unless they exist. Several processes may do so at once. */
  abstract create(tables: Table<never>[]): Promise<void>;

  /** Throws StoreUnavailableError unless the store can be both read and written. It changes no row. */
  abstract check(): Promise<void>;

  abstract tableNames(): Promise<string[]>;

  /** Not atomic. Reading a dropped table either throws or finds nothing; writing to it may make it again. */
  abstract drop(tableName: string): Promise<void>;

  /** Not atomic, but ordered: a change is stored only once those before it are. A key may repeat. */
  abstract write(changes: TableWrite[]): Promise<void>;

  /**
   * Stores the row if the stored one has the `expected` revision, or if there is none and none is expected. The new
   * revision need not be greater. Either answer is durable. After a throw the swap may have happened, or may yet.
   */
  abstract compareAndSwap<Value>(
    table: Table<Value>,
    row: Row<Value>,
    expected: string | undefined,
  ): Promise<boolean>;

  /** Deletes the row if it has this revision, and says whether it did. It promises what `compareAndSwap` does. */
  abstract compareAndRemove(table: Table<never>, key: string, expected: string): Promise<boolean>;

  abstract get<Value>(table: Table<Value>, key: string): Promise<Row<Value> | undefined>;

  /** A row's outline, with its value only if that is at most `maxBytes` of JSON. */
  abstract peek<Value>(
    table: Table<Value>,
    key: string,
    maxBytes: number,
  ): Promise<(RowOutline & { value?: Value }) | undefined>;

  /** The same with no wait. Only a store in this process has it. */
  peekNow?<Value>(
    table: Table<Value>,
    key: string,
    maxBytes: number,
  ): (RowOutline & { value?: Value }) | undefined;

  /** Like `find`, but loads no values. */
  abstract findOutlines(table: Table<never>, query: RowQuery): Promise<RowOutline[]>;

  abstract find<Value>(table: Table<Value>, query: RowQuery): Promise<Row<Value>[]>;

  /** Like `find`, but ends with the row whose JSON takes the total past `maxBytes`. */
  abstract findWithin<Value>(table: Table<Value>, query: RowQuery, maxBytes: number): Promise<RowPage<Value>>;

  /** Stops counting at `limit`, which is 1 or more, and so bounds the time that it takes. */
  abstract count(table: Table<never>, where: Filter, limit?: number): Promise<number>;

  /** Not atomic. Deletes outright, so a later write of any revision brings the row back. */
  abstract remove(table: Table<never>, where: Filter): Promise<void>;

  /** Every matching row in key order, a page at a time. `where` must not name `key`. */
  async *scan<Value>(table: Table<Value>, where: Filter = {}, pageSize = 500): AsyncGenerator<Row<Value>[]> {
    let above: string | undefined;
    for (;;) {
      const query = { where: { ...where, key: { above } }, limit: pageSize };
      const { rows, isCut } = await this.findWithin(table, query, SCAN_PAGE_BYTES);
      if (rows.length > 0) yield rows;
      if (rows.length < pageSize && !isCut) return;
      above = rows.at(-1)?.key;
    }
  }
}
