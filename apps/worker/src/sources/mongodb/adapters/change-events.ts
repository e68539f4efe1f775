import type { Document, Timestamp } from 'mongodb';
import type { Operation } from '#features/deliveries/domain';
import type { StreamedChange } from '../change-stream';

const BSON_SIZE_WIRE_VERSION = 9;
/** MongoDB's limit, less room for an event's small fields. */
const MAX_EVENT_BYTES = 16 * 1024 * 1024 - 4096;
const OPERATIONS: Record<string, Operation> = {
  insert: 'INSERT',
  update: 'UPDATE',
  replace: 'UPDATE',
  delete: 'DELETE',
};

/** The driver's parser alters some values and throws on others, but it can leave an array's documents as bytes. */
export const RAW_FIELDS = { documents: true };

export interface ChangeEvent {
  _id: { _data: string };
  operationType: string;
  ns?: { db: string; coll: string };
  clusterTime: Timestamp;
  wallTime?: Date;
  /** At most the key, if the images would make the event too large. */
  documents: [key: Uint8Array | null, before?: Uint8Array | null, after?: Uint8Array | null];
}

const sizeOf = (field: string): Document => ({ $ifNull: [{ $bsonSize: field }, 0] });

/** Splitting large events instead would, on MongoDB 6, change the tokens, which deliveries take their ids from. */
export function pipelineFor(collections: string[], wireVersion: number): Document[] {
  // No collection has a NUL in its name, and MongoDB refuses the whole filter for one.
  const names = collections.filter((name) => !name.includes('\0'));
  const wanted = { 'ns.coll': { $in: names }, operationType: { $in: Object.keys(OPERATIONS) } };
  const [key, images] = ['$documentKey', ['$fullDocumentBeforeChange', '$fullDocument']];
  // The token holds the key again, and a reply repeats its last token.
  const keyBytes = { $add: [sizeOf(key), { $multiply: [{ $strLenBytes: '$_id._data' }, 2] }] };
  const fits = (...sizes: Document[]): Document => ({ $lte: [{ $add: sizes }, MAX_EVENT_BYTES] });
  const whole = [key, ...images];
  const keyOnly = [{ $cond: [fits(keyBytes), key, null] }];
  const documents =
    wireVersion >= BSON_SIZE_WIRE_VERSION
      ? { $cond: [fits(keyBytes, ...images.map(sizeOf)), whole, keyOnly] }
      : whole;
  return [
    { $match: { $or: [wanted, { operationType: 'invalidate' }] } },
    { $project: { operationType: 1, ns: 1, clusterTime: 1, wallTime: 1, documents } },
  ];
}

/** A view would take the whole reply with it to another thread. */
const copyOf = (bytes?: Uint8Array | null): Buffer | null => (bytes ? Buffer.from(bytes) : null);

/** `lead` is how far the server's clock is ahead of ours. */
export function changesOf(event: ChangeEvent, lead: number): StreamedChange[] {
  const operation = OPERATIONS[event.operationType];
  if (!operation || !event.ns) return [];
  const time = event.wallTime?.getTime() ?? event.clusterTime.t * 1000 + 999;
  const [key, before, after] = event.documents;
  return [
    {
      schema: event.ns.db,
      table: event.ns.coll,
      operation,
      key: copyOf(key),
      images: event.documents.length > 1 ? { before: copyOf(before), after: copyOf(after) } : null,
      timestamp: new Date(time).toISOString(),
      token: event._id._data,
      time: time - lead,
    },
  ];
}
