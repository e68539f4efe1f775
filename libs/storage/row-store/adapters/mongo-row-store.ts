import { type AnyBulkWriteOperation, type Collection, type FindCursor, MongoBulkWriteError } from 'mongodb';
import { codeOf } from '#base/errors';
import { type MongoConnection, MONGODB } from '#storage/mongo';
import {
  type Filter,
  type Row,
  type RowPage,
  type RowQuery,
  RowStore,
  type Table,
  type TableWrite,
} from '../row-store';
import {
  checkedName,
  fieldOf,
  type RowDocument,
  toDocuments,
  toIndexes,
  toRow,
  toSelector,
} from './mongo-documents';

/** Tells tables from the database's other collections. */
const PREFIX = 'rows.';
/** Small enough that each step of a large write or removal ends well within the deadline. */
const ROWS_PER_STEP = 2000;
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
  return documents.flatMap((document): AnyBulkWriteOperation<RowDocument>[] => {
    const revision = revisions.get(document._id);
    if (revision === undefined) return [{ insertOne: { document } }];
    if (revision >= document._revision) return [];
    const filter = { _id: document._id, _revision: { $lt: document._revision } };
    return [{ replaceOne: { filter, replacement: document, upsert: true } }];
  });
}

/** Another writer getting in between the look and the write shows as a duplicate key. */
async function storeNewer(rows: Rows, documents: RowDocument[]): Promise<void> {
  for (let races = 0; ; races++) {
    const operations = await operationsFor(rows, documents);
    try {
      if (operations.length > 0) await rows.bulkWrite(operations, { ordered: false });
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

  async tableNames(): Promise<string[]> {
    const all = await this.connection.run((db) => db.listCollections({}, { nameOnly: true }).toArray());
    return all.filter(({ name }) => name.startsWith(PREFIX)).map(({ name }) => name.slice(PREFIX.length));
  }

  async drop(tableName: string): Promise<void> {
    await this.on(tableName, (rows) => rows.drop().catch(ignoring(NAMESPACE_NOT_FOUND)));
  }

  async write(changes: TableWrite[]): Promise<void> {
    for (const change of changes) {
      const documents = toDocuments(change.table, change.rows);
      for (let start = 0; start < documents.length; start += ROWS_PER_STEP) {
        await this.on(change.table.name, (rows) =>
          storeNewer(rows, documents.slice(start, start + ROWS_PER_STEP)),
        );
      }
    }
  }

  async get<Value>(table: Table<Value>, key: string): Promise<Row<Value> | undefined> {
    const document = await this.on(table.name, (rows) => rows.findOne({ _id: { $eq: key } }));
    return document ? toRow(document) : undefined;
  }

  async find<Value>(table: Table<Value>, query: RowQuery): Promise<Row<Value>[]> {
    // To MongoDB a limit of 0 means none.
    if (query.limit < 1) return [];
    return (await this.on(table.name, (rows) => cursorFor(rows, query).toArray())).map(toRow<Value>);
  }

  async findWithin<Value>(table: Table<Value>, query: RowQuery, maxBytes: number): Promise<RowPage<Value>> {
    if (query.limit < 1) return { rows: [], isCut: false };
    return this.on(table.name, async (stored) => {
      const rows: Row<Value>[] = [];
      let bytes = 0;
      for await (const document of cursorFor(stored, query)) {
        if (bytes > maxBytes) return { rows, isCut: true };
        rows.push(toRow(document));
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
        if (keys.length > 0) await rows.deleteMany({ $and: [{ _id: { $in: keys } }, selector] });
        return keys.length;
      });
    }
  }

  private on<T>(tableName: string, operation: (rows: Rows) => Promise<T>): Promise<T> {
    return this.connection.run((db) => operation(db.collection(PREFIX + checkedName(tableName))));
  }
}
