import { getPage, path, type Query, request } from './client';
import type { KvStore, ListedKey, Page } from './types';

export interface KeyValue {
  bytes: ArrayBuffer;
  etag: string;
  expiresAt: string | null;
}

/** The key goes in the query, since a browser drops `.` and `..` from a path. */
function onKey(
  method: string,
  store: string,
  key: string,
  headers?: Record<string, string>,
): Promise<Response> {
  return request(method, path`/kv/v1/${store}/-`, { query: { key }, headers });
}

export function listStores(cursor?: string): Promise<Page<KvStore>> {
  return getPage('/kv/v1', 'stores', { cursor });
}

export function listKeys(store: string, query: Query): Promise<Page<ListedKey>> {
  return getPage(path`/kv/v1/${store}`, 'keys', query);
}

export async function getKey(store: string, key: string): Promise<KeyValue> {
  const response = await onKey('GET', store, key);
  return {
    bytes: await response.arrayBuffer(),
    etag: response.headers.get('etag') ?? '',
    expiresAt: response.headers.get('x-expires-at'),
  };
}

export async function deleteKey(store: string, key: string, etag: string): Promise<void> {
  await onKey('DELETE', store, key, { 'if-match': etag });
}

export async function emptyStore(store: string): Promise<void> {
  await request('DELETE', path`/kv/v1/${store}`);
}
