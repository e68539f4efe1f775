import { invalid } from '#base/errors';
import type { Entry } from '../domain';

/** The key that a request names: the path's, or the query's if the path has `-`. */
export function keyOf(params: { key: string }, query: { key?: string }): string {
  if (query.key === undefined) return params.key;
  if (params.key !== '-') throw invalid('key', 'may be in the query only when the path has - in its place');
  return query.key;
}

/** The headers of a reply that tell of a key's entry. */
export function headersOf({ etag, expiresAt }: Entry): Record<string, string> {
  const headers: Record<string, string> = { etag: `"${etag}"` };
  if (expiresAt !== null) headers['x-expires-at'] = new Date(expiresAt).toISOString();
  return headers;
}

export function valueHeadersOf(entry: Entry): Record<string, string> {
  return { 'content-type': 'application/octet-stream', 'cache-control': 'no-store', ...headersOf(entry) };
}
