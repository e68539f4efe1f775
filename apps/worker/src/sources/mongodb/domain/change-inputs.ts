import { messageOf } from '#base/errors';
import { JsonText } from '#base/json';
import { defineTask } from '#base/threads';
import { type DatabaseChange, databaseInput } from '#features/deliveries/domain';
import { extendedJsonOf, TooLongError } from './extended-json';

const OVER_EVENT_LIMIT = "The change is over MongoDB's limit of 16 MB for one event";
/** A token begins with its change's place in the oplog, and ends with the document's key, which may be huge. */
const SEQUENCE_LENGTH = 256;

/** A change as MongoDB sent it, with its documents still in BSON. */
export interface RawChange extends Pick<DatabaseChange, 'schema' | 'table' | 'operation' | 'timestamp'> {
  /** The same for every reader. */
  token: string;
  key: Buffer | null;
  /** Null if they were too large for MongoDB to send. */
  images: { before: Buffer | null; after: Buffer | null } | null;
}

export interface ChangeInput {
  input: string;
  /** Why the input is not the change as it was made. */
  flaw?: string;
}

interface InputLimit {
  bytes: number;
  message: string;
}

function inputOf(change: RawChange, maxBytes: number, knownFlaw?: string): ChangeInput {
  const { schema, table, operation, timestamp, token, key, images } = change;
  let flaw = knownFlaw;
  const rowOf = (bson: Buffer | null): JsonText<unknown> | null => {
    if (!bson) return null;
    const { text, badField } = extendedJsonOf(bson, maxBytes);
    if (badField !== undefined) flaw ??= `The field ${JSON.stringify(badField)} has text that is not UTF-8`;
    return new JsonText(text);
  };
  // Without an image, the key at least says which document it was.
  const isDelete = operation === 'DELETE';
  const rows = {
    old: rowOf(images?.before ?? (isDelete ? key : null)),
    new: rowOf(isDelete ? null : (images?.after ?? key)),
  };
  const times = { timestamp, source_timestamp: timestamp, sequence: token.slice(0, SEQUENCE_LENGTH) };
  const input = databaseInput({ source: 'mongodb', schema, table, operation, ...rows, ...times });
  if (flaw === undefined) return { input };
  return { input: `${input.slice(0, -1)},"incomplete":${JSON.stringify(flaw)}}`, flaw };
}

/** Never throws, so that no document can stop the source. */
function changeInputOf(change: RawChange, limit: InputLimit, flaw?: string): ChangeInput {
  try {
    const made = inputOf(change, limit.bytes, flaw ?? (change.images ? undefined : OVER_EVENT_LIMIT));
    if (change.images && Buffer.byteLength(made.input) > limit.bytes) throw new TooLongError();
    return made;
  } catch (error) {
    const reason =
      error instanceof TooLongError ? limit.message : `The document cannot be read: ${messageOf(error)}`;
    return changeInputOf({ ...change, images: null, key: change.images && change.key }, limit, reason);
  }
}

export function changeInputsOf(changes: RawChange[], limit: InputLimit): ChangeInput[] {
  return changes.map((change) => changeInputOf(change, limit));
}

export const changeInputsTask = defineTask(__filename, changeInputsOf, 32 * 1024);

function bytesOf({ token, key, images }: RawChange): number {
  return token.length + (key?.length ?? 0) + (images?.before?.length ?? 0) + (images?.after?.length ?? 0);
}

export function totalBytesOf(changes: RawChange[]): number {
  return changes.reduce((sum, change) => sum + bytesOf(change), 0);
}

/** In order. A change that is larger than `maxBytes` is a group by itself. */
export function groupsOf<Change extends RawChange>(changes: Change[], maxBytes: number): Change[][] {
  const groups: Change[][] = [];
  let bytes = Infinity;
  for (const change of changes) {
    bytes += bytesOf(change);
    if (bytes > maxBytes) {
      groups.push([]);
      bytes = bytesOf(change);
    }
    groups.at(-1)?.push(change);
  }
  return groups;
}
