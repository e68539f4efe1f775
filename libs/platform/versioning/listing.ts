import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Page, pageOf, type PageRequest } from '#platform/http';
import type { Generation } from '#storage/read-model';
import type { Filter, Table } from '#storage/row-store';
import type { Snapshot } from './domain/version';
import type { Versions } from './versions';

export interface Listing<Content> extends PageRequest {
  table: Table<Snapshot<Content>>;
  /** The column that orders the list, with a different value in each row. */
  orderBy: string;
  keyOf(this: void, snapshot: Snapshot<Content>): string;
  /** Conditions that hold for every version of a thing alike. */
  always?: Filter;
  /** The remaining conditions, once for the store and once for past versions, which it does not index. */
  where: Filter;
  matches(this: void, snapshot: Snapshot<Content>): boolean;
  asOf?: number;
}

/** A page of things as they are, or as they were at `asOf`. */
export async function listSnapshots<Content>(
  generation: Generation,
  versions: Versions<Content>,
  { table, orderBy, keyOf, always, where, matches, asOf, limit, cursor }: Listing<Content>,
): Promise<Page<Snapshot<Content>>> {
  const rowsAfter = (above: string | undefined, filter?: Filter): Promise<Snapshot<Content>[]> =>
    generation.find(table, {
      where: { ...always, ...filter, [orderBy]: { above: above ?? '' } },
      orderBy,
      limit: limit + 1,
    });
  if (asOf === undefined) return pageOf(await rowsAfter(cursor, where), limit, keyOf);

  const then = async (now: Snapshot<Content>): Promise<Snapshot<Content> | undefined> => {
    if (Date.parse(now.updated_at) <= asOf) return now;
    if (now.created_version === 1 && Date.parse(now.created_at) > asOf) return undefined;
    return (await versions.asOf(now.id, now.version - 1, asOf))?.snapshot;
  };
  const found: Snapshot<Content>[] = [];
  for (let above = cursor; found.length <= limit;) {
    const rows = await rowsAfter(above);
    for (const snapshot of await Promise.all(rows.map(then)))
      if (snapshot && matches(snapshot)) found.push(snapshot);
    const last = rows[limit];
    if (!last) break;
    above = keyOf(last);
    // A filter that matches little may pass over many pages, and requests must not wait for them all.
    await nextTurn();
  }
  return pageOf(found, limit, keyOf);
}
