import { isLosslessNumber, parse } from 'lossless-json';
import { z } from 'zod';
import { AnnalError } from '#base/errors';
import { isObject, parseRounding } from '#base/json';
import { validate } from '#base/validation';
import { type Arrival, type PostedChange, row, table, textOf } from './change-fields';
import { OPERATIONS } from './database-change';
import { debeziumSchema, fromDebezium, isDebeziumNotice } from './debezium';

const MAX_CHANGES = 1000;

const operation = z.preprocess(
  (text) => (typeof text === 'string' ? text.toUpperCase() : text),
  z.enum(OPERATIONS),
);

const plain = z.strictObject({
  schema: table.nullish(),
  table,
  operation,
  old: row,
  new: row,
  id: z
    .preprocess((id) => (isLosslessNumber(id) ? id.toString() : id), z.string().min(1).max(255).nullish())
    .describe('Names the change, not the row: a repeat does not run again.'),
});

const supabase = z.object({
  type: operation,
  schema: z.unknown().optional(),
  table,
  record: row,
  old_record: row,
});

const anyShape = z.union([plain, supabase, debeziumSchema]);

/** For the API's description. A request is checked against the one shape that it resembles. */
export const postedChangesSchema = z.union([anyShape, z.array(anyShape).max(MAX_CHANGES)]);

function fromSupabase(value: object, path: string[], arrival: Arrival): PostedChange {
  const { type, schema, table, record, old_record } = validate(supabase, value, ...path);
  const change = { schema: textOf(schema) ?? null, table, operation: type, old: old_record, new: record };
  return { source: 'supabase', ...change, ...arrival, source_timestamp: null };
}

function fromPlain(value: unknown, path: string[], arrival: Arrival): PostedChange {
  const { id, schema = null, ...change } = validate(plain, value, ...path);
  const cause = id ? ['posted', change.table, id, ...(schema ? [schema] : [])] : undefined;
  return { source: 'api', schema, ...change, ...arrival, source_timestamp: null, cause };
}

function changesIn(value: unknown, path: string[], arrival: Arrival): PostedChange[] {
  // Debezium follows each delete with a tombstone.
  if (value === null) return [];
  if (isObject(value) && !('operation' in value)) {
    if ('payload' in value) return changesIn(value.payload, [...path, 'payload'], arrival);
    if ('op' in value) return fromDebezium(value, path, arrival);
    if (!('table' in value) && isDebeziumNotice(value)) return [];
    if ('type' in value) return [fromSupabase(value, path, arrival)];
  }
  return [fromPlain(value, path, arrival)];
}

/** The changes in a request's body, with every number exactly as it was written. */
export function parsePostedChanges(text: string, { timestamp, sequence }: Arrival): PostedChange[] {
  // This checks syntax and depth, with the usual errors.
  parseRounding(text, 'body');
  const body = parse(text, null, { onDuplicateKey: ({ newValue }) => newValue });
  const arrivalOf = (index: number): Arrival => ({
    timestamp,
    sequence: `${sequence}-${String(index).padStart(3, '0')}`,
  });
  if (!Array.isArray(body)) return changesIn(body, [], arrivalOf(0));
  if (body.length > MAX_CHANGES)
    throw new AnnalError('PAYLOAD_TOO_LARGE', 'One request may hold at most 1,000 changes');
  return body.flatMap((item, index) => changesIn(item, [String(index)], arrivalOf(index)));
}
