import type { KeyList, KeyValueStore, ListOptions, PutOptions } from '../../../types';
import { type Answer, exchange } from './exchanges';
import { setTimeout } from './timers';
import { asBytes, contentOf, readContent, streamOf } from './web/content';
import { decode, encode } from './web/encoding';
import { random } from './web/random';

const STORE = 'http://annal.internal/kv/v1/default';
const [NOT_FOUND, CONFLICT] = [404, 409];
const MAX_BACKOFF_MS = 100;

type Query = Record<string, string | number | undefined>;

function urlOf(path: string, query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encodeURIComponent(value)}`,
  );
  return pairs.length > 0 ? `${STORE}${path}?${pairs.join('&')}` : STORE + path;
}

/** A key goes in the query, since a path cannot hold "." or "..". */
const keyUrl = (key: string, query?: Query): string => urlOf('/-', { key: String(key), ...query });

/** Throws the API's error, with its `code`, unless the status is a success or `expected`. */
async function request(
  method: string,
  url: string,
  expected?: number,
  body?: Uint8Array,
  headers: Record<string, string> = {},
): Promise<Answer> {
  // Made now, so that its stack shows the caller.
  const failure = new Error();
  const answer = await exchange({ method, url, headers, body });
  if (answer.status < 300 || answer.status === expected) return answer;
  const { message, code } = JSON.parse(decode(answer.body)) as { message: string; code: string };
  throw Object.assign(failure, {
    message: `KV ${method} failed with ${answer.status} ${code}: ${message}`,
    code,
  });
}

function ttlOf({ expirationTtl, expiration, ...others }: PutOptions = {}): number | undefined {
  if (Reflect.get(others, 'metadata') !== undefined)
    throw new TypeError('KV keeps no metadata. Put it in the value.');
  return (
    expirationTtl ??
    (expiration === undefined ? undefined : Math.max(1, Math.ceil(expiration - Date.now() / 1000)))
  );
}

async function get(key: string, options: string | { type?: string } = 'text'): Promise<unknown> {
  const type = typeof options === 'string' ? options : (options.type ?? 'text');
  if (!['text', 'json', 'arrayBuffer', 'stream'].includes(type))
    throw new TypeError('The type must be "text", "json", "arrayBuffer" or "stream".');
  const { status, body } = await request('GET', keyUrl(key), NOT_FOUND);
  if (status === NOT_FOUND) return null;
  if (type === 'arrayBuffer') return body.buffer;
  if (type === 'stream') return streamOf(body);
  return type === 'json' ? JSON.parse(decode(body)) : decode(body);
}

export const kv: KeyValueStore = {
  get: get as KeyValueStore['get'],

  async put(key, value, options): Promise<void> {
    if (
      typeof value !== 'string' &&
      !ArrayBuffer.isView(value) &&
      !(value instanceof ArrayBuffer || value instanceof ReadableStream)
    )
      throw new TypeError(
        'A KV value must be text, bytes or a stream. Write other values with JSON.stringify.',
      );
    const content = readContent(contentOf(value)[0]);
    const body = asBytes(content instanceof Promise ? await content : content);
    await request('PUT', keyUrl(key, { ttl: ttlOf(options) }), undefined, body);
  },

  async delete(key): Promise<void> {
    await request('DELETE', keyUrl(key));
  },

  async list({ prefix, cursor, limit = 1000 }: ListOptions = {}): Promise<KeyList> {
    const { body } = await request(
      'GET',
      urlOf('', { prefix: prefix || undefined, cursor: cursor || undefined, limit }),
    );
    const page = JSON.parse(decode(body)) as {
      keys: { key: string; expires_at: string | null }[];
      next_cursor: string | null;
    };
    const keys = page.keys.map(({ key: name, expires_at }) =>
      expires_at ? { name, expiration: Math.ceil(Date.parse(expires_at) / 1000) } : { name },
    );
    return page.next_cursor === null
      ? { keys, list_complete: true }
      : { keys, list_complete: false, cursor: page.next_cursor };
  },

  async increment(key, by = 1, options): Promise<number> {
    return Number(decode((await request('POST', keyUrl(key, { add: by, ttl: ttlOf(options) }))).body));
  },

  async update(key, change, options): Promise<string> {
    for (let attempt = 0; ; attempt++) {
      const { status, headers, body } = await request('GET', keyUrl(key), NOT_FOUND);
      const exists = status !== NOT_FOUND;
      const value = await change(exists ? decode(body) : null);
      if (typeof value !== 'string') throw new TypeError('The function given to KV.update must return text.');
      const expiresAt = headers['x-expires-at'];
      const ttl =
        ttlOf(options) ?? ttlOf({ expiration: expiresAt ? Date.parse(expiresAt) / 1000 : undefined });
      const condition: Record<string, string> = exists
        ? { 'if-match': String(headers.etag) }
        : { 'if-none-match': '*' };
      const written = await request('PUT', keyUrl(key, { ttl }), CONFLICT, encode(value), condition);
      if (written.status !== CONFLICT) return value;
      await new Promise((resolve) => setTimeout(resolve, random() * Math.min(MAX_BACKOFF_MS, 2 ** attempt)));
    }
  },
};
