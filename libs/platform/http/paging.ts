import { z } from 'zod';
import { wholeNumber } from './schemas';

const DEFAULT_LIMIT = 50;
const MAX_LIMIT = 200;

export const limitParameter = wholeNumber(1)
  .describe(`The default is ${DEFAULT_LIMIT}; more than ${MAX_LIMIT} is cut to ${MAX_LIMIT}.`)
  .optional()
  .transform((limit) => Math.min(limit ?? DEFAULT_LIMIT, MAX_LIMIT));

const CURSOR_MARK = 'after:';

function decodeCursor(cursor: string): string {
  return Buffer.from(cursor, 'base64url').toString();
}

/** `limit`, and `cursor` as the key after which the page starts. */
export const pageParameters = {
  limit: limitParameter,
  cursor: z
    .string()
    .describe('The next_cursor of the page before.')
    .refine(
      (cursor) => cursor === '' || decodeCursor(cursor).startsWith(CURSOR_MARK),
      'must be the next_cursor of an earlier page',
    )
    .transform((cursor) => decodeCursor(cursor).slice(CURSOR_MARK.length) || undefined)
    .optional(),
};

export interface PageRequest {
  limit: number;
  cursor?: string;
}

export interface Page<Item> {
  items: Item[];
  next_cursor: string | null;
}

/** Makes a page from a query that asked for one item more than `limit`. */
export function pageOf<Item>(found: Item[], limit: number, keyOf: (item: Item) => string): Page<Item> {
  const items = found.slice(0, limit);
  const last = found.length > limit ? items.at(-1) : undefined;
  return { items, next_cursor: last ? cursorOf(keyOf(last)) : null };
}

/** The cursor that goes on after this key. */
export function cursorOf(key: string): string {
  return Buffer.from(CURSOR_MARK + key).toString('base64url');
}

/** A page as the API sends it, with its items under `key`. */
export function pageSchema<Key extends string, Item extends z.ZodType>(
  key: Key,
  item: Item,
): z.ZodType<Record<Key, z.output<Item>[]> & { next_cursor: string | null }> {
  const page: z.ZodType = z.object({ [key]: z.array(item), next_cursor: z.string().nullable() });
  // TypeScript widens a computed key to any string.
  return page as ReturnType<typeof pageSchema<Key, Item>>;
}
