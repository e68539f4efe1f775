import { stringify } from 'lossless-json';
import { defineTask } from '#base/threads';

export const OPERATIONS = ['INSERT', 'UPDATE', 'DELETE'] as const;

export type Operation = (typeof OPERATIONS)[number];

/** As many as a 64-bit number has. */
const SEQUENCE_DIGITS = 20;

/** A change to one row, wherever it came from. The rows may hold bigints and lossless numbers. */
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

/** The input of a function with a Database trigger. */
export function databaseInput(change: DatabaseChange): string {
  const { source, schema, table, operation, old, timestamp, source_timestamp, sequence } = change;
  const row = { table, operation, old, new: change.new };
  return (
    stringify({ trigger: 'database', source, ...row, timestamp, schema, source_timestamp, sequence }) ?? ''
  );
}

/** `databaseInput` of a change that is given as JSON text, and whose numbers all survive parsing. */
export function databaseInputOfText(change: string): string {
  return databaseInput(JSON.parse(change) as DatabaseChange);
}

export const databaseInputTask = defineTask(__filename, databaseInputOfText, 32 * 1024);
