import type { Answer } from '../exchanges';
import { bodies, Body } from './body';
import { contentOf } from './content';
import { Headers } from './headers';
import { parseUrl } from './request';

/** The host does not pass a reply's reason phrase on, so a common status gets its usual one. */
const STATUS_TEXTS: Record<number, string> = {
  200: 'OK',
  201: 'Created',
  202: 'Accepted',
  204: 'No Content',
  206: 'Partial Content',
  301: 'Moved Permanently',
  302: 'Found',
  303: 'See Other',
  304: 'Not Modified',
  307: 'Temporary Redirect',
  308: 'Permanent Redirect',
  400: 'Bad Request',
  401: 'Unauthorized',
  402: 'Payment Required',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  408: 'Request Timeout',
  409: 'Conflict',
  410: 'Gone',
  412: 'Precondition Failed',
  413: 'Payload Too Large',
  415: 'Unsupported Media Type',
  422: 'Unprocessable Entity',
  429: 'Too Many Requests',
  500: 'Internal Server Error',
  501: 'Not Implemented',
  502: 'Bad Gateway',
  503: 'Service Unavailable',
  504: 'Gateway Timeout',
};

const hasNoBody = (status: number): boolean => status === 204 || status === 205 || status === 304;
export const isRedirect = (status: number): boolean => [301, 302, 303, 307, 308].includes(status);

export let fetchedResponse: (answer: Answer, method: string, url: string) => Response;

export class Response extends Body {
  #status = 200;
  #statusText: string | undefined;
  readonly #headers: Headers;
  #fetched: { url: string; redirected: boolean } | undefined;

  static {
    fetchedResponse = ({ status, headers, cookies, finalUrl, body }, method, url): Response => {
      const response = new Response(null, { headers, statusText: STATUS_TEXTS[status] });
      response.#status = status;
      response.#fetched = { url: (finalUrl ?? url).replace(/#.*/s, ''), redirected: finalUrl !== undefined };
      if (cookies) response.#headers.delete('set-cookie');
      for (const cookie of cookies ?? []) response.#headers.append('set-cookie', cookie);
      if (method !== 'HEAD' && !hasNoBody(status)) bodies.set(response, body);
      return response;
    };
  }

  constructor(body?: unknown, init?: ResponseInit | null) {
    super();
    this.#headers = new Headers(init?.headers);
    this.#statusText = init?.statusText;
    if (init?.status !== undefined) this.#status = Math.trunc(init.status);
    if (!(this.#status >= 200 && this.#status <= 599))
      throw new RangeError("A response's status must be from 200 to 599.");
    if (body === undefined || body === null) return;
    if (hasNoBody(this.#status)) {
      if (body === '') return;
      throw new TypeError(`A response with the status ${this.#status} cannot have a body.`);
    }
    const content = contentOf(body);
    bodies.set(this, content[0]);
    if (content[1] && !this.#headers.has('content-type')) this.#headers.set('content-type', content[1]);
  }

  static json(value: unknown, init?: ResponseInit): Response {
    const text = JSON.stringify(value) as string | undefined;
    if (text === undefined) throw new TypeError('The value cannot be written as JSON.');
    const response = new Response(null, init);
    if (hasNoBody(response.#status))
      throw new TypeError(`A response with the status ${response.#status} cannot have a body.`);
    bodies.set(response, text);
    if (!response.#headers.has('content-type')) response.#headers.set('content-type', 'application/json');
    return response;
  }

  static redirect(url: string | URL, status = 302): Response {
    if (!isRedirect(status)) throw new RangeError(`${status} is not the status of a redirect.`);
    return new Response(null, { status, headers: { location: parseUrl(String(url)) } });
  }

  static error(): Response {
    const response = new Response();
    response.#status = 0;
    return response;
  }

  get status(): number {
    return this.#status;
  }

  get statusText(): string {
    return this.#statusText ?? '';
  }

  get ok(): boolean {
    return this.#status >= 200 && this.#status < 300;
  }

  get headers(): Headers {
    return this.#headers;
  }

  get url(): string {
    return this.#fetched?.url ?? '';
  }

  get redirected(): boolean {
    return this.#fetched?.redirected ?? false;
  }

  get type(): string {
    return this.#status === 0 ? 'error' : 'default';
  }

  clone(): Response {
    const copy = new Response(null, { headers: this.#headers, statusText: this.#statusText });
    copy.#status = this.#status;
    copy.#fetched = this.#fetched;
    bodies.set(copy, bodies.copy(this));
    return copy;
  }
}
