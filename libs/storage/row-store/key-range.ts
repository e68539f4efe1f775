import { takeTurn } from '#base/async';
import type { Filter, Row, RowStore, Table } from './row-store';

const STEP_BYTES = 1024 * 1024;
const FIRST_STEP_ROWS = 64;
const MOST_STEP_ROWS = 1000;

/** Both bounds are exclusive. */
export interface KeyRange {
  above: string;
  below: string;
  descending?: boolean;
  /** Further conditions, which an index that ends in `key` must answer. */
  where?: Filter;
}

/** The rows of a range in key order, in steps that are each short enough for the thread that serves requests. */
export async function* readRange<Value>(
  store: RowStore,
  table: Table<Value>,
  { above, below, descending, where }: KeyRange,
): AsyncGenerator<Row<Value>[]> {
  let key = { above, below };
  let limit = FIRST_STEP_ROWS;
  for (;;) {
    await takeTurn();
    const query = { where: { ...where, key }, descending, limit };
    const { rows, isCut } = await store.findWithin(table, query, STEP_BYTES);
    const last = rows.at(-1);
    if (!last) return;
    yield rows;
    if (!isCut && rows.length < limit) return;
    key = descending ? { above, below: last.key } : { above: last.key, below };
    // A store may fetch up to the limit before it cuts, so the limit follows the size of the rows.
    limit = isCut ? rows.length : Math.min(4 * limit, MOST_STEP_ROWS);
  }
}
