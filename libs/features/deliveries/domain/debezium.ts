import { createHash } from 'node:crypto';
import { isLosslessNumber, stringify } from 'lossless-json';
import { z } from 'zod';
import { isObject } from '#base/json';
import { validate } from '#base/validation';
import { type Arrival, type PostedChange, row, table, textOf } from './change-fields';
import { type Operation, sortable } from './database-change';

type Fields = Record<string, unknown>;

const OPERATIONS = new Map<string, Operation>([
  ['c', 'INSERT'],
  ['u', 'UPDATE'],
  ['d', 'DELETE'],
]);

/** The fields of `source` that place a change in its database's log. `needs` tells which database it is. */
const POSITIONS = [
  { needs: 'lsn', fields: ['lsn'] }, // PostgreSQL
  { needs: 'pos', fields: ['file', 'pos', 'row'] }, // MySQL, MariaDB
  { needs: 'change_lsn', fields: ['commit_lsn', 'change_lsn', 'event_serial_no'] }, // SQL Server, Db2
  { needs: 'scn', fields: ['commit_scn', 'scn', 'rs_id', 'ssn'] }, // Oracle
  { needs: 'ord', fields: ['ts_ms', 'ord'] }, // MongoDB
];

export const debeziumSchema = z.object({
  op: z.string(),
  before: row,
  after: row,
  ts_ms: z.unknown().optional(),
  source: z.preprocess(
    // Its MongoDB connector says `collection`.
    (source) => (isObject(source) ? { table: source.table ?? source.collection } : source),
    z.object({ table }),
  ),
});

/** Debezium sends these to the same address as its changes, and stops at any answer but a success. */
export function isDebeziumNotice(message: Fields): boolean {
  const keys = Object.keys(message);
  const isHeartbeat = keys.length > 0 && keys.every((key) => /^ts_[mun]s$/.test(key));
  const isSchemaChange = 'source' in message && ('ddl' in message || 'tableChanges' in message);
  const isTransactionMark = (message.status === 'BEGIN' || message.status === 'END') && 'id' in message;
  const isNotification = 'aggregate_type' in message && 'type' in message;
  return isHeartbeat || isSchemaChange || isTransactionMark || isNotification;
}

function timeOf(milliseconds: unknown): string | null {
  return new Date(isLosslessNumber(milliseconds) ? Number(milliseconds.value) : NaN).toJSON();
}

/** A binary log's name ends in a number that outgrows its six digits. Other text is hexadecimal of a fixed width. */
function sortablePart(field: string, value: unknown): string {
  const text = textOf(value) ?? '0';
  const digits = (field === 'file' ? /(\d+)$/ : /^(\d+)$/).exec(text)?.[1];
  return digits === undefined ? text.trim().toLowerCase() : sortable(digits);
}

function positionOf(source: Fields): string[] | undefined {
  const known = POSITIONS.find(({ needs }) => textOf(source[needs]) !== undefined);
  return known?.fields.map((field) => sortablePart(field, source[field]));
}

/**
 * PostgreSQL's transactions interleave in its log and are sent as they commit, so the last commit comes first in the
 * order. It is no part of a change's identity, since a connector that has just started may not know it.
 */
function commitOrder({ lsn, sequence }: Fields): string[] {
  if (textOf(lsn) === undefined) return [];
  return [sortablePart('lsn', /^\["(\d+)"/.exec(textOf(sequence) ?? '')?.[1] ?? lsn)];
}

export function fromDebezium(event: Fields, path: string[], arrival: Arrival): PostedChange[] {
  const operation = OPERATIONS.get(validate(debeziumSchema.pick({ op: true }), event, ...path).op);
  if (!operation) return [];
  const { before, after, ts_ms, source: named } = validate(debeziumSchema, event, ...path);
  const source = event.source as Fields;
  const position = positionOf(source);
  const place = [source.name, source.db, source.schema, named.table, position];
  const identity = position && stringify([place, operation, before, after, event.updateDescription]);
  return [
    {
      source: 'debezium',
      schema: textOf(source.schema) ?? textOf(source.db) ?? null,
      table: named.table,
      operation,
      old: before,
      new: after,
      timestamp: timeOf(ts_ms) ?? arrival.timestamp,
      // Debezium writes 0 for a time that it does not know.
      source_timestamp: textOf(source.ts_ms) === '0' ? null : timeOf(source.ts_ms),
      sequence: [...commitOrder(source), ...(position ?? []), arrival.sequence].join('-'),
      cause: identity ? ['debezium', createHash('sha256').update(identity).digest('hex')] : undefined,
    },
  ];
}
