import { takeTurn } from '#base/async';
import { stringifyExact } from '#base/json';
import { KIB, MIB } from './body';
import { cursorOf, type Page, pageOf, type PageRequest } from './paging';

/** A page ends with the step that takes it past this. */
export const PAGE_BYTES = 2 * MIB;
/** How much is read and parsed in one turn. A step always has one item, whatever its size. */
export const STEP_BYTES = 64 * KIB;

/** Reads up to `limit` items that follow the key `after`, within `maxBytes`, as `findWithin` does. */
export type ReadStep<Item> = (
  after: string | undefined,
  limit: number,
  maxBytes: number,
) => Promise<{ values: Item[]; isCut: boolean }>;

export async function jsonBytesOf(value: unknown): Promise<number> {
  await takeTurn();
  return Buffer.byteLength(stringifyExact(value));
}

/** A page that is read in short steps, and ends early once it is full. */
export async function readPage<Item>(
  { limit, cursor }: PageRequest,
  keyOf: (item: Item) => string,
  readStep: ReadStep<Item>,
): Promise<Page<Item>> {
  const items: Item[] = [];
  for (let after = cursor, bytes = 0; ;) {
    await takeTurn();
    const { values, isCut } = await readStep(after, limit + 1 - items.length, STEP_BYTES);
    items.push(...values);
    const last = values.at(-1);
    if (!isCut || !last) return pageOf(items, limit, keyOf);
    after = keyOf(last);
    bytes += await jsonBytesOf(values);
    if (bytes >= PAGE_BYTES) return { items, next_cursor: cursorOf(after) };
  }
}
