import type { Document, IndexDescription } from 'mongodb';
import { parseExact } from '#base/json';
import type { Cell, Filter, Row, RowOutline, Table } from '../row-store';
import type { SerialisedRow, SerialisedWrite } from './write-steps';

/** The store's own fields begin with an underscore, which a column's cannot. A null cell is left out. */
export interface RowDocument {
  _id: string;
  _revision: string;
  _value: string;
  [column: string]: Cell;
}

const OPERATORS = { above: '$gt', atLeast: '$gte', below: '$lt', atMost: '$lte' } as const;

export function checkedName(name: string): string {
  if (!/^[a-z][a-z0-9_]*$/.test(name)) throw new Error(`Not a table or column name: ${JSON.stringify(name)}`);
  return name;
}

export function fieldOf(column: string): string {
  return column === 'key' ? '_id' : checkedName(column);
}

/** One document for each key: the first with its greatest revision. */
export function toDocuments({ table, rows }: SerialisedWrite): RowDocument[] {
  const newest = new Map<string, SerialisedRow>();
  for (const row of rows) {
    const rival = newest.get(row.key);
    if (!rival || row.revision > rival.revision) newest.set(row.key, row);
  }
  return [...newest.values()].map((row) => toDocument(table, row));
}

export function toDocument(
  { columns }: Table<never>,
  { key, revision, cells, json }: SerialisedRow,
): RowDocument {
  const document: RowDocument = { _id: key, _revision: revision, _value: json };
  for (const [index, name] of Object.keys(columns).entries()) {
    const cell = cells[index] ?? null;
    if (cell !== null) document[name] = cell;
  }
  return document;
}

export function outlineProjection({ columns }: Table<never>): Document {
  return Object.fromEntries(['_revision', ...Object.keys(columns)].map((field) => [field, 1]));
}

export function toOutline({ columns }: Table<never>, document: RowDocument): RowOutline {
  const cells = Object.fromEntries(Object.keys(columns).map((name) => [name, document[name] ?? null]));
  return { key: document._id, revision: document._revision, cells };
}

export function toRow<Value>({ exact }: Table<Value>, { _id, _revision, _value }: RowDocument): Row<Value> {
  return { key: _id, revision: _revision, value: parseExact(_value, exact) as Value };
}

export function toSelector(filter: Filter = {}): Document {
  const selector: Document = {};
  for (const [column, condition] of Object.entries(filter)) {
    if (condition === undefined) continue;
    if (typeof condition !== 'object') selector[fieldOf(column)] = { $eq: condition };
    else if ('oneOf' in condition) selector[fieldOf(column)] = { $in: condition.oneOf };
    else {
      const bounds = Object.entries(OPERATORS)
        .map(([bound, operator]) => [operator, condition[bound as keyof typeof OPERATORS]] as const)
        .filter(([, value]) => value !== undefined);
      if (bounds.length > 0) selector[fieldOf(column)] = Object.fromEntries(bounds);
    }
  }
  return selector;
}

export function toIndexes({ indexes }: Table<never>): IndexDescription[] {
  return indexes.flatMap((columns) => {
    const fields = columns.map(fieldOf);
    const [first] = fields;
    if (first === undefined || first === '_id') return [];
    return {
      name: `by_${columns.join('_')}`,
      key: Object.fromEntries(fields.map((field) => [field, 1])),
      partialFilterExpression: { [first]: { $exists: true } },
    };
  });
}
