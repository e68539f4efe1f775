import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { codeOf, messageOf } from '#base/errors';
import { isObject } from '#base/json';
import { ApiError, CliError, EXIT, exitCodeOf } from '../errors';
import { type Credentials, findCredentials } from './credentials';
import { encodeMultipart, type Parts } from './multipart';
import { findTarget, type Target } from './target';

const CONNECT_LIMIT_MS = 10_000;

export type Query = Record<string, string | number | boolean | undefined>;

export interface RequestOptions {
  query?: Query;
  headers?: Record<string, string>;
  ifVersion?: number;
  json?: unknown;
  parts?: Parts;
  bytes?: Buffer;
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
}

/** A path whose values are each one segment, whatever they hold. */
export function at(literals: TemplateStringsArray, ...values: (string | number)[]): string {
  if (values.includes('')) throw new CliError('A name or an id is empty.');
  return String.raw({ raw: literals }, ...values.map((value) => encodeURIComponent(value)));
}

export function jsonIn(bytes: Buffer | string): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

function bodyOf({ json, parts, bytes }: RequestOptions): { type?: string; bytes?: Buffer } {
  if (parts) return encodeMultipart(parts);
  return json === undefined
    ? { bytes }
    : { type: 'application/json', bytes: Buffer.from(JSON.stringify(json)) };
}

function searchOf(query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  return given
    .map(([name, value], index) => `${index ? '&' : '?'}${name}=${encodeURIComponent(String(value))}`)
    .join('');
}

/** The API over node:http, which loads faster than fetch and sets no limit on how long a reply may take. */
export class Client {
  constructor(
    readonly target: Target = findTarget(process.env),
    readonly credentials: Credentials = findCredentials(target, process.env),
  ) {}

  /** Resolves at the reply's headers, whatever its status. */
  async open(method: string, path: string, call: RequestOptions = {}): Promise<IncomingMessage> {
    const url = new URL(this.target.url);
    const { request } = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
    const { type, bytes } = bodyOf(call);
    const headers = {
      authorization: `Bearer ${await this.credentials.token()}`,
      ...(type && { 'content-type': type }),
      ...(bytes && { 'content-length': bytes.length }),
      ...(call.ifVersion !== undefined && { 'if-match': `"${call.ifVersion}"` }),
      ...call.headers,
    };
    const whole = url.pathname.replace(/\/$/, '') + path + searchOf(call.query);
    return new Promise((resolve, reject) => {
      const sent = request(url, { method, path: whole, headers, timeout: CONNECT_LIMIT_MS }, resolve);
      sent.on('timeout', () => sent.socket?.connecting && sent.destroy(new Error('no answer in 10 s')));
      sent.on('error', (error) => reject(this.unreachable(error))).end(bytes);
    });
  }

  async read(response: IncomingMessage): Promise<Reply> {
    const chunks = await response
      .toArray()
      .catch((error: unknown) => Promise.reject(this.unreachable(error)));
    return {
      status: response.statusCode ?? 0,
      headers: response.headers,
      bytes: Buffer.concat(chunks as Buffer[]),
    };
  }

  /** Whole lines only. Newer releases of readline also split at U+2028, which JSON leaves as it is. */
  async *lines(response: IncomingMessage): AsyncGenerator<string> {
    let rest = '';
    try {
      for await (const text of response.setEncoding('utf8') as AsyncIterable<string>) {
        const lines = (rest + text).split(/\r?\n/);
        rest = lines.pop() ?? '';
        yield* lines;
      }
    } catch (error) {
      throw this.unreachable(error);
    }
  }

  /** Throws unless the status is a success. */
  async send(method: string, path: string, call?: RequestOptions): Promise<Reply> {
    return this.accepted(await this.read(await this.open(method, path, call)));
  }

  async json<Body>(method: string, path: string, call?: RequestOptions): Promise<Body> {
    return this.parse<Body>(await this.send(method, path, call));
  }

  get<Body>(path: string, query?: Query): Promise<Body> {
    return this.json<Body>('GET', path, { query });
  }

  parse<Body>(reply: Reply): Body {
    const body = jsonIn(reply.bytes);
    if (typeof body !== 'object' || body === null) throw this.foreign(reply);
    return body as Body;
  }

  accepted(reply: Reply): Reply {
    if (reply.status < 300) return reply;
    throw this.refusalIn(reply) ?? this.foreign(reply);
  }

  /** The API's error, if that is what the reply holds. */
  refusalIn({ status, bytes }: Reply): ApiError | undefined {
    const body = status >= 400 && jsonIn(bytes);
    if (!isObject(body) || typeof body.code !== 'string' || typeof body.message !== 'string')
      return undefined;
    const error = new ApiError(status, { ...body, code: body.code, message: body.message });
    if (status === 401) error.hint = this.credentials.ifRefused;
    return error;
  }

  foreign({ status, headers }: Reply): CliError {
    const { url, chosenBy } = this.target;
    const redirect = headers.location ? `, a redirect to ${headers.location}` : '';
    return new CliError(
      `The reply from ${url} is not Annal's (status ${status}${redirect}).`,
      status >= 500 ? exitCodeOf(status) : EXIT.unavailable,
      `That address came from ${chosenBy}. Set ANNAL_URL to the gateway's.`,
    );
  }

  broken(): CliError {
    return new CliError(
      `The connection to ${this.target.url} broke before the reply was whole.`,
      EXIT.unavailable,
      'If this was a change, check whether it was made before you repeat it.',
    );
  }

  private unreachable(error: unknown): CliError {
    const { url, chosenBy } = this.target;
    if (codeOf(error) === 'ECONNRESET' || codeOf(error) === 'EPIPE') return this.broken();
    return new CliError(
      codeOf(error) === 'ECONNREFUSED'
        ? `Nothing is listening at ${url}.`
        : `Cannot reach ${url}: ${messageOf(error).trim()}`,
      EXIT.unavailable,
      `That address came from ${chosenBy}. Start the server with \`annal serve\`, or set ANNAL_URL.`,
    );
  }
}
