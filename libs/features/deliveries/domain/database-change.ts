import { stringify } from 'lossless-json';

export const OPERATIONS = ['INSERT', 'UPDATE', 'DELETE'] as const;

export type Operation = (typeof OPERATIONS)[number];

/** A change to one row, wherever it came from. The rows may hold bigints and lossless numbers. */
export interface DatabaseChange {
  source: 'api' | 'supabase' | 'debezium' | 'mongodb' | 'entity';
  table: string;
  operation: Operation;
  old: unknown;
  new: unknown;
  timestamp: string;
}

/** The input of a function with a Database trigger. */
export function databaseInput({
  source,
  table,
  operation,
  old,
  new: row,
  timestamp,
}: DatabaseChange): string {
  return stringify({ trigger: 'database', source, table, operation, old, new: row, timestamp }) ?? '';
}
