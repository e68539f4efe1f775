import { INTERNAL_HOST } from '../../../domain/host-patterns';
import type { HttpAnswer, HttpResponse } from '../../../outbound/exchange';
import { BytePipe } from '../call/pipes';
import type { Session } from '../call/session';
import { Exchange } from '../call/waits';

const STORE = `http://${INTERNAL_HOST}/kv/v1/default`;
const [NOT_FOUND, CONFLICT] = [404, 409];
const PAGE_KEYS = 1000;
/** Far over the store's own limit, which it names when it refuses a key. */
const MAX_KEY_LENGTH = 4096;

/** The store's refusal, which the guest gets as an error value. */
export class StoreError extends Error {}

export interface StoredValue {
  value: Uint8Array;
  etag: string;
}

/** The function's own key-value store, which it reaches as every other guest does. */
export class DefaultStore {
  constructor(private readonly session: Session) {}

  get(key: string): StoredValue | undefined {
    const { status, headers, body } = this.request('GET', keyPath(key), NOT_FOUND);
    return status === NOT_FOUND ? undefined : { value: body, etag: headers.etag ?? '' };
  }

  set(key: string, value: Uint8Array): void {
    this.request('PUT', keyPath(key), undefined, value);
  }

  /** False if the key has changed since `seen` was read. */
  replace(key: string, value: Uint8Array, seen: StoredValue | undefined): boolean {
    const condition: Record<string, string> = seen ? { 'if-match': seen.etag } : { 'if-none-match': '*' };
    return this.request('PUT', keyPath(key), CONFLICT, value, condition).status !== CONFLICT;
  }

  delete(key: string): void {
    this.request('DELETE', keyPath(key));
  }

  add(key: string, delta: bigint): bigint {
    return BigInt(Buffer.from(this.request('POST', `${keyPath(key)}&add=${delta}`).body).toString());
  }

  page(cursor?: string): { keys: string[]; cursor?: string } {
    const query = `?limit=${PAGE_KEYS}${cursor ? `&cursor=${escaped(cursor)}` : ''}`;
    const page = jsonOf<{ keys: { key: string }[]; next_cursor: string | null }>(this.request('GET', query));
    return { keys: page.keys.map(({ key }) => key), cursor: page.next_cursor ?? undefined };
  }

  allKeys(): string[] {
    const keys: string[] = [];
    for (let page = this.page(); ; page = this.page(page.cursor)) {
      this.session.hold(page.keys.reduce((sum, key) => sum + 2 * key.length + 32, 0));
      keys.push(...page.keys);
      if (!page.cursor) return keys;
    }
  }

  /** Throws StoreError unless the status is a success or `expected`. */
  private request(
    method: string,
    path: string,
    expected?: number,
    content?: Uint8Array,
    headers: Record<string, string> = {},
  ): HttpResponse {
    const { waits, hold } = this.session;
    const body = content && new BytePipe(hold).close();
    if (content) body?.write(content);
    const exchange = waits.start(new Exchange({ method, url: STORE + path, headers }, body));
    waits.until([exchange]);
    const answer = exchange.answer as HttpAnswer;
    if ('error' in answer) throw new StoreError(answer.error);
    hold(-answer.body.length);
    if (answer.status < 300 || answer.status === expected) return answer;
    const { code, message } = jsonOf<{ code: string; message: string }>(answer);
    throw new StoreError(`${code}: ${message}`);
  }
}

/** A key goes in the query, since a path cannot hold "." or "..". */
const keyPath = (key: string): string => `/-?key=${escaped(key)}`;

function escaped(text: string): string {
  if (text.length > MAX_KEY_LENGTH) throw new StoreError('The key or cursor is too long.');
  return encodeURIComponent(text);
}

function jsonOf<T>({ body }: HttpResponse): T {
  return JSON.parse(Buffer.from(body).toString()) as T;
}
