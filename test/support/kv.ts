import { type Answer, type Api, bodyOf, uniqueName } from './api';

type Options = { query?: Record<string, string | number>; headers?: Record<string, string> };

/** One key-value store, through one server. */
export class Kv {
  constructor(
    readonly api: Api,
    readonly store = uniqueName('store'),
  ) {}

  send(method: string, key: string, { query, headers }: Options = {}, body?: string | Buffer) {
    const isDots = key === '.' || key === '..';
    const fields = Object.entries({ ...query, ...(isDots && { key }) }).map(([name, value]) => [
      name,
      String(value),
    ]);
    const search = fields.length > 0 ? `?${new URLSearchParams(fields)}` : '';
    const path = `/kv/v1/${this.store}/${isDots ? '-' : encodeURIComponent(key)}${search}`;
    return this.api.send(method, path, { headers, body });
  }

  get(key: string) {
    return this.send('GET', key);
  }

  put(key: string, value: string | Buffer, options?: Options) {
    return this.send('PUT', key, options, value);
  }

  add(key: string, add: string | number, options: Options = {}) {
    return this.send('POST', key, { ...options, query: { add, ...options.query } });
  }

  delete(key: string, options?: Options) {
    return this.send('DELETE', key, options);
  }

  /** A write that must succeed. Gives its ETag. */
  async set(key: string, value: string | Buffer, options?: Options) {
    const answer = await this.put(key, value, options);
    bodyOf(answer, 204);
    return etagOf(answer);
  }

  async keys(prefix = ''): Promise<string[]> {
    const listed = await this.api.all(`/kv/v1/${this.store}?prefix=${encodeURIComponent(prefix)}`, 'keys');
    return listed.map(({ key }) => key);
  }
}

export const etagOf = ({ headers }: Answer) => headers.get('etag') as string;
