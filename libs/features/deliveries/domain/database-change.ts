import { stringify } from 'lossless-json';
import { JsonText, stringifyExact } from '#base/json';

export const OPERATIONS = ['INSERT', 'UPDATE', 'DELETE'] as const;

export type Operation = (typeof OPERATIONS)[number];

/** As many as a 64-bit number has. */
const SEQUENCE_DIGITS = 20;

/** A change to one row, wherever it came from. A row is `JsonText`, or may hold bigints and lossless numbers. */
export interface DatabaseChange {
  source: 'api' | 'supabase' | 'debezium' | 'mongodb' | 'entity';
  /** The sender's schema or database. */
  schema: string | null;
  table: string;
  operation: Operation;
  old: unknown;
  new: unknown;
  timestamp: string;
  /** When the database made the change. */
  source_timestamp: string | null;
  /** Of two changes to one row from one source, the later one's sorts higher. */
  sequence: string;
}

/** A whole number, as text that sorts as the number does. */
export function sortable(count: number | string): string {
  return String(count).padStart(SEQUENCE_DIGITS, '0');
}

/** What a trigger's `table` may say to match a change. */
export function tableNamesOf({ schema, table }: Pick<DatabaseChange, 'schema' | 'table'>): string[] {
  return schema === null ? [table] : [table, `${schema}.${table}`];
}

function rowText(row: unknown): JsonText<unknown> {
  return row instanceof JsonText ? row : new JsonText(stringify(row) ?? 'null');
}

/** The input of a function with a Database trigger. */
export function databaseInput(change: DatabaseChange): string {
  const { source, schema, table, operation, timestamp, source_timestamp, sequence } = change;
  const row = { table, operation, old: rowText(change.old), new: rowText(change.new) };
  return stringifyExact({
    trigger: 'database',
    source,
    ...row,
    timestamp,
    schema,
    source_timestamp,
    sequence,
  });
}
