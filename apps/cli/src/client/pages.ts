import type { Client, Query } from './client';

const PAGE_SIZE = 200;

export interface Paging {
  limit?: number;
  all?: boolean;
  cursor?: string;
}

/** The API's list reply, with the items of every page that was read. */
export type Page<Key extends string, Item> = Record<Key, Item[]> & { next_cursor: string | null };

export function wanted({ limit, all }: Paging): number {
  return all ? Infinity : (limit ?? Infinity);
}

export function pageSize(paging: Paging, read: number): number {
  return Math.min(PAGE_SIZE, wanted(paging) - read);
}

export async function readList<Key extends string, Item>(
  client: Client,
  list: { path: string; key: Key; query?: Query },
  paging: Paging,
): Promise<Page<Key, Item>> {
  const items: Item[] = [];
  for (let cursor = paging.cursor; ;) {
    const query = { ...list.query, cursor, limit: pageSize(paging, items.length) };
    const page = await client.get<Page<Key, Item>>(list.path, query);
    items.push(...page[list.key]);
    if (!page.next_cursor || items.length >= wanted(paging)) return { ...page, [list.key]: items };
    cursor = page.next_cursor;
  }
}

export interface History<Entry> {
  entries: Entry[];
  has_more: boolean;
}

export type HistoryPaging = Paging & { before?: number };

/** Reads versions, newest first, through a route that pages by `from_version`. */
export async function readHistory<Entry>(
  readPage: (query: Query) => Promise<History<Entry>>,
  versionOf: (entry: Entry) => number,
  paging: HistoryPaging,
): Promise<History<Entry>> {
  const entries: Entry[] = [];
  for (let from_version = paging.before; ;) {
    const page = await readPage({ from_version, limit: pageSize(paging, entries.length) });
    entries.push(...page.entries);
    const last = page.entries.at(-1);
    if (!page.has_more || !last || entries.length >= wanted(paging)) return { ...page, entries };
    from_version = versionOf(last);
  }
}
