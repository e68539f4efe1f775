import { type AnyBulkWriteOperation, type Collection, type FindCursor, MongoBulkWriteError } from 'mongodb';
import { codeOf } from '#base/errors';
import { type MongoConnection, MONGODB } from '#storage/mongo';
import {
  type Filter,
  type Row,
  type RowOutline,
  type RowPage,
  type RowQuery,
  RowStore,
  type Table,
  type TableWrite,
} from '../row-store';
import {
  checkedName,
  fieldOf,
  outlineProjection,
  type RowDocument,
  toDocument,
  toDocuments,
  toIndexes,
  toOutline,
  toRow,
  toSelector,
} from './mongo-documents';
import { ROWS_PER_STEP, serialise, writeSteps } from './write-steps';

/** Tells tables from the database's other collections. */
const PREFIX = 'rows.';
const MOST_RACES = 20;
const NAMESPACE_NOT_FOUND = 26;
const NAMESPACE_EXISTS = 48;
const DUPLICATE_KEY = 11000;

type Rows = Collection<RowDocument>;

function ignoring(code: number): (error: unknown) => void {
  return (error) => {
    if (codeOf(error) !== code) throw error;
  };
}

function lostRace(error: unknown): boolean {
  if (!(error instanceof MongoBulkWriteError) || error.result.getWriteConcernError()) return false;
  const refusals = [error.writeErrors].flat();
  return refusals.length > 0 && refusals.every((refusal) => codeOf(refusal) === DUPLICATE_KEY);
}

/**
 * For a row that seems to be stored already. What was read may yet be rolled back, so the server decides, and
 * its answer waits for a majority even if nothing changes.
 */
function replaceIfOlder(document: RowDocument): AnyBulkWriteOperation<RowDocument> {
  const isOlder = { $lt: ['$_revision', { $literal: document._revision }] };
  const update = [{ $replaceWith: { $cond: [isOlder, { $literal: document }, '$$ROOT'] } }];
  return { updateOne: { filter: { _id: document._id }, update, upsert: true } };
}

/** Inserts are several times quicker than upserts, so it first looks which keys are new. */
async function operationsFor(
  rows: Rows,
  documents: RowDocument[],
): Promise<AnyBulkWriteOperation<RowDocument>[]> {
  const stored = await rows
    .find(
      { _id: { $in: documents.map(({ _id }) => _id) } },
      { projection: { _revision: 1 }, batchSize: ROWS_PER_STEP },
    )
    .toArray();
  const revisions = new Map(stored.map(({ _id, _revision }) => [_id, _revision]));
  return documents.map((document): AnyBulkWriteOperation<RowDocument> => {
    const revision = revisions.get(document._id);
    if (revision === undefined) return { insertOne: { document } };
    if (revision >= document._revision) return replaceIfOlder(document);
    const filter = { _id: document._id, _revision: { $lt: document._revision } };
    return { replaceOne: { filter, replacement: document, upsert: true } };
  });
}

/** Another writer getting in between the look and the write shows as a duplicate key. */
async function storeNewer(rows: Rows, documents: RowDocument[]): Promise<void> {
  for (let races = 0; ; races++) {
    const operations = await operationsFor(rows, documents);
    try {
      await rows.bulkWrite(operations, { ordered: false });
      return;
    } catch (error) {
      if (!lostRace(error) || races === MOST_RACES) throw error;
    }
  }
}

function cursorFor(
  rows: Rows,
  { where, orderBy = 'key', descending, limit }: RowQuery,
): FindCursor<RowDocument> {
  return rows.find(toSelector(where), { sort: { [fieldOf(orderBy)]: descending ? -1 : 1 }, limit });
}

export class MongoRowStore extends RowStore {
  readonly store = MONGODB;

  constructor(private readonly connection: MongoConnection) {
    super();
  }

  async create(tables: Table<never>[]): Promise<void> {
    for (const table of tables) {
      const indexes = toIndexes(table);
      await this.on(table.name, async (rows) => {
        if (indexes.length > 0) await rows.createIndexes(indexes);
        else await this.connection.db.createCollection(rows.collectionName).catch(ignoring(NAMESPACE_EXISTS));
      });
    }
  }

  async check(): Promise<void> {
    // It matches nothing, but needs the right to write, a primary and a majority.
    const emptyWrite = this.on('health', (rows) => rows.updateOne({ _id: '' }, { $set: { _value: '' } }));
    await Promise.all([this.tableNames(), emptyWrite]);
  }

  async tableNames(): Promise<string[]> {
    const all = await this.connection.run((db) => db.listCollections({}, { nameOnly: true }).toArray());
    return all.filter(({ name }) => name.startsWith(PREFIX)).map(({ name }) => name.slice(PREFIX.length));
  }

  async drop(tableName: string): Promise<void> {
    await this.on(tableName, (rows) => rows.drop().catch(ignoring(NAMESPACE_NOT_FOUND)));
  }

  async write(changes: TableWrite[]): Promise<void> {
    for (const step of writeSteps(changes)) {
      for (const change of step)
        await this.on(change.table.name, (rows) => storeNewer(rows, toDocuments(change)));
    }
  }

  compareAndSwap<Value>(
    table: Table<Value>,
    row: Row<Value>,
    expected: string | undefined,
  ): Promise<boolean> {
    const document = toDocument(table, serialise(table, row));
    // When the driver sends a write again after a failover, the server gives the first one's result.
    return this.on(table.name, async (rows) => {
      if (expected !== undefined)
        return (await rows.replaceOne({ _id: row.key, _revision: expected }, document)).matchedCount > 0;
      try {
        await rows.bulkWrite([{ insertOne: { document } }]);
        return true;
      } catch (error) {
        if (lostRace(error)) return false;
        throw error;
      }
    });
  }

  async compareAndRemove(table: Table<never>, key: string, expected: string): Promise<boolean> {
    const result = await this.on(table.name, (rows) => rows.deleteOne({ _id: key, _revision: expected }));
    return result.deletedCount > 0;
  }

  async peek<Value>(
    table: Table<Value>,
    key: string,
    maxBytes: number,
  ): Promise<(RowOutline & { value?: Value }) | undefined> {
    const _value = { $cond: [{ $lte: [{ $strLenBytes: '$_value' }, maxBytes] }, '$_value', ''] };
    const projection = { ...outlineProjection(table), _value };
    const document = await this.on(table.name, (rows) => rows.findOne({ _id: { $eq: key } }, { projection }));
    if (!document) return undefined;
    const outline = toOutline(table, document);
    return document._value ? { ...outline, value: toRow(table, document).value } : outline;
  }

  async findOutlines(table: Table<never>, query: RowQuery): Promise<RowOutline[]> {
    if (query.limit < 1) return [];
    const documents = await this.on(table.name, (rows) =>
      cursorFor(rows, query).project<RowDocument>(outlineProjection(table)).toArray(),
    );
    return documents.map((document) => toOutline(table, document));
  }

  async get<Value>(table: Table<Value>, key: string): Promise<Row<Value> | undefined> {
    const document = await this.on(table.name, (rows) => rows.findOne({ _id: { $eq: key } }));
    return document ? toRow(table, document) : undefined;
  }

  async find<Value>(table: Table<Value>, query: RowQuery): Promise<Row<Value>[]> {
    // To MongoDB a limit of 0 means none.
    if (query.limit < 1) return [];
    return (await this.on(table.name, (rows) => cursorFor(rows, query).toArray())).map((document) =>
      toRow(table, document),
    );
  }

  async findWithin<Value>(table: Table<Value>, query: RowQuery, maxBytes: number): Promise<RowPage<Value>> {
    if (query.limit < 1) return { rows: [], isCut: false };
    return this.on(table.name, async (stored) => {
      const rows: Row<Value>[] = [];
      let bytes = 0;
      for await (const document of cursorFor(stored, query)) {
        if (bytes > maxBytes) return { rows, isCut: true };
        rows.push(toRow(table, document));
        bytes += document._value.length;
      }
      return { rows, isCut: false };
    });
  }

  count(table: Table<never>, where: Filter, limit?: number): Promise<number> {
    return this.on(table.name, (rows) => rows.countDocuments(toSelector(where), { limit }));
  }

  async remove(table: Table<never>, where: Filter): Promise<void> {
    const selector = toSelector(where);
    for (let found = ROWS_PER_STEP; found === ROWS_PER_STEP;) {
      found = await this.on(table.name, async (rows) => {
        const doomed = await rows.find(selector, { projection: { _id: 1 }, limit: ROWS_PER_STEP }).toArray();
        const keys = doomed.map(({ _id }) => _id);
        // The last step does not rest on the read, which may miss rows whose removal is yet to be rolled back.
        const isLast = keys.length < ROWS_PER_STEP;
        await rows.deleteMany(isLast ? selector : { $and: [{ _id: { $in: keys } }, selector] });
        return keys.length;
      });
    }
  }

  private on<T>(tableName: string, operation: (rows: Rows) => Promise<T>): Promise<T> {
    return this.connection.run((db) => operation(db.collection(PREFIX + checkedName(tableName))));
  }
}
