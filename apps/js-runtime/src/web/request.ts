import { type Bytes, readAll, Source } from '../host';
import { AbortSignal } from './abort';
import { bodies, Body } from './body';
import { contentOf } from './content';
import { Headers } from './headers';

const REDIRECT_MODES = ['follow', 'manual', 'error'];
/** Skips the checks, for a request that the host has made. */
const INCOMING = {};

const readRequestBody = (): Bytes => readAll(Source.requestBody);

export let incomingRequest: (method: string, url: string, headers: Record<string, string>) => Request;
/** Undefined if it was given none, so that a fetch need not make one. */
export let signalOf: (request: Request) => AbortSignal | undefined;

export class Request extends Body {
  #method = 'GET';
  #url = '';
  /** Many handlers never look at them. */
  #headers: Headers | Record<string, string> | undefined;
  #redirect = 'follow';
  #signal: AbortSignal | undefined;

  static {
    incomingRequest = (method, url, headers): Request => {
      const request = new Request(INCOMING);
      request.#method = method;
      request.#url = url;
      request.#headers = headers;
      request.#redirect = 'manual';
      if (method !== 'GET' && method !== 'HEAD') bodies.set(request, readRequestBody);
      return request;
    };
    signalOf = (request): AbortSignal | undefined => request.#signal;
  }

  constructor(input: unknown, init?: RequestInit | Request | null) {
    super();
    if (input === INCOMING) return;
    const original = input instanceof Request ? input : undefined;
    const {
      method = original?.method ?? 'GET',
      headers = original?.headers,
      redirect = original?.redirect ?? 'follow',
      signal,
      body,
    } = init ?? {};
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(method)) throw new TypeError(`"${method}" is not an HTTP method.`);
    if (!REDIRECT_MODES.includes(redirect)) throw new TypeError(`"${redirect}" is not a redirect mode.`);
    this.#method = method.toUpperCase();
    this.#url = original?.url ?? parseUrl(String(input));
    this.#headers = new Headers(headers);
    this.#redirect = redirect;
    this.#signal =
      signal === undefined ? original && original.#signal : ((signal as AbortSignal | null) ?? undefined);

    const [content, type] =
      body === undefined || body === null ? [original ? bodies.take(original) : null] : contentOf(body);
    if (content !== null && (this.#method === 'GET' || this.#method === 'HEAD'))
      throw new TypeError('A GET or HEAD request cannot have a body.');
    if (type && !this.#headers.has('content-type')) this.#headers.set('content-type', type);
    bodies.set(this, content);
  }

  get method(): string {
    return this.#method;
  }

  get url(): string {
    return this.#url;
  }

  get headers(): Headers {
    return this.#headers instanceof Headers ? this.#headers : (this.#headers = new Headers(this.#headers));
  }

  get redirect(): string {
    return this.#redirect;
  }

  get signal(): AbortSignal {
    return (this.#signal ??= new AbortSignal());
  }

  clone(): Request {
    const copy = incomingRequest(this.#method, this.#url, {});
    copy.#headers = new Headers(this.headers);
    copy.#redirect = this.#redirect;
    copy.#signal = this.#signal;
    bodies.set(copy, bodies.copy(this));
    return copy;
  }
}

export function parseUrl(text: string): string {
  if (!URL.canParse(text)) throw new TypeError(`Invalid URL: ${text}`);
  return new URL(text).href;
}
