import { isLosslessNumber, parse } from 'lossless-json';
import { z } from 'zod';
import { AnnalError } from '#base/errors';
import { isObject, parseJson } from '#base/json';
import { validate } from '#base/validation';
import { type DatabaseChange, type Operation, OPERATIONS } from './database-change';

const MAX_CHANGES = 1000;
const DEBEZIUM_OPERATIONS = new Map<string, Operation>([
  ['c', 'INSERT'],
  ['u', 'UPDATE'],
  ['d', 'DELETE'],
]);

export interface PostedChange extends DatabaseChange {
  /** Names the change, so that a repeat can be told. */
  id?: string;
}

const table = z.string().min(1).max(255);
const operation = z.preprocess(
  (text) => (typeof text === 'string' ? text.toUpperCase() : text),
  z.enum(OPERATIONS),
);
const row = z.unknown().default(null);

const plain = z.strictObject({
  table,
  operation,
  old: row,
  new: row,
  id: z
    .preprocess((id) => (isLosslessNumber(id) ? id.toString() : id), z.string().min(1).max(255).nullish())
    .describe('Names the change, not the row: a repeat does not run again.'),
});

const supabase = z.object({ type: operation, table, record: row, old_record: row });

const debezium = z.object({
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

const anyShape = z.union([plain, supabase, debezium]);

/** For the API's description. A request is checked against the one shape that it resembles. */
export const postedChangesSchema = z.union([anyShape, z.array(anyShape).max(MAX_CHANGES)]);

function fromDebezium(event: object, path: string[], now: string): PostedChange[] {
  const operation = DEBEZIUM_OPERATIONS.get(validate(debezium.pick({ op: true }), event, ...path).op);
  if (!operation) return [];
  const { before, after, ts_ms, source } = validate(debezium, event, ...path);
  const timestamp = new Date(isLosslessNumber(ts_ms) ? Number(ts_ms.value) : NaN).toJSON() ?? now;
  return [{ source: 'debezium', table: source.table, operation, old: before, new: after, timestamp }];
}

function changesIn(value: unknown, path: string[], timestamp: string): PostedChange[] {
  // Debezium follows each delete with a tombstone.
  if (value === null) return [];
  if (isObject(value) && !('operation' in value)) {
    if ('payload' in value) return changesIn(value.payload, [...path, 'payload'], timestamp);
    if ('op' in value) return fromDebezium(value, path, timestamp);
    if ('type' in value) {
      const { type, table, record, old_record } = validate(supabase, value, ...path);
      return [{ source: 'supabase', table, operation: type, old: old_record, new: record, timestamp }];
    }
  }
  const { id, ...change } = validate(plain, value, ...path);
  return [{ source: 'api', ...change, id: id ?? undefined, timestamp }];
}

/** The changes in a request's body, with every number exactly as it was written. */
export function parsePostedChanges(text: string, now: Date): PostedChange[] {
  // The usual check of syntax and depth, which must not see the long numbers that it would refuse.
  parseJson(text.replace(/(\d{15})\d+/g, '$1'), 'body');
  const body = parse(text, null, { onDuplicateKey: ({ newValue }) => newValue });
  if (!Array.isArray(body)) return changesIn(body, [], now.toISOString());
  if (body.length > MAX_CHANGES)
    throw new AnnalError('PAYLOAD_TOO_LARGE', 'One request may hold at most 1,000 changes');
  return body.flatMap((item, index) => changesIn(item, [String(index)], now.toISOString()));
}
