import { takeTurn } from '#base/async';
import {
  cursorOf,
  jsonBytesOf,
  type Page,
  PAGE_BYTES,
  type PageRequest,
  readPage,
  type ReadStep,
  STEP_BYTES,
} from '#platform/http';
import type { Generation } from '#storage/read-model';
import type { Filter, Table } from '#storage/row-store';
import type { Snapshot } from './domain/version';
import type { Versions } from './versions';

/** How many streams are searched at once for their past versions. */
const SEARCHES = 4;

export interface Listing<Content> extends PageRequest {
  /** It has a column `environment`. */
  table: Table<Snapshot<Content>>;
  environment: string;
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
  { table, environment, orderBy, keyOf, always, where, matches, asOf, limit, cursor }: Listing<Content>,
): Promise<Page<Snapshot<Content>>> {
  const stepsOf =
    (filter?: Filter): ReadStep<Snapshot<Content>> =>
    (above = '', count, maxBytes) =>
      generation.findWithin(
        table,
        { where: { ...always, ...filter, environment, [orderBy]: { above } }, orderBy, limit: count },
        maxBytes,
      );
  if (asOf === undefined) return readPage({ limit, cursor }, keyOf, stepsOf(where));

  const then = async (now: Snapshot<Content>): Promise<Snapshot<Content> | undefined> => {
    if (Date.parse(now.updated_at) <= asOf) return now;
    if (now.created_version === 1 && Date.parse(now.created_at) > asOf) return undefined;
    return (await versions.asOf(now, now.version - 1, asOf))?.snapshot;
  };
  const found: Snapshot<Content>[] = [];
  for (let above = cursor, bytes = 0; ;) {
    // A filter that matches little may pass over many rows, and requests must not wait for them all.
    await takeTurn();
    const { values: rows, isCut } = await stepsOf()(above, limit + 1, STEP_BYTES);
    // A past version may be far larger than its row, so each is measured.
    for (let at = 0; at < rows.length; at += SEARCHES) {
      for (const snapshot of await Promise.all(rows.slice(at, at + SEARCHES).map(then))) {
        if (!snapshot || !matches(snapshot)) continue;
        const previous = found.at(-1);
        if (previous && (found.length === limit || bytes >= PAGE_BYTES))
          return { items: found, next_cursor: cursorOf(keyOf(previous)) };
        found.push(snapshot);
        bytes += await jsonBytesOf(snapshot);
      }
    }
    const last = rows.at(-1);
    if (!last || (!isCut && rows.length <= limit)) return { items: found, next_cursor: null };
    above = keyOf(last);
  }
}
