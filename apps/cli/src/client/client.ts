import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { environmentPath } from '#base/environments';
import { isObject } from '#base/json';
import { ApiError, CliError } from '../errors';
import { jsonIn, jsonText } from '../json';
import { type Credentials, findCredentials } from './credentials';
import { encodeMultipart, type Parts } from './multipart';
import { foreignReply, silentServer, unreachable } from './refusals';
import { findTarget, type Target } from './target';
import { silenceLimitMs } from './variables';

const CONNECT_LIMIT_MS = 10_000;
/** The routes that belong to no environment. */
const INSTALLATION_PATH = /^\/(whoami|environments|keys)\//;

export type Query = Record<string, string | number | boolean | undefined>;

export interface RequestOptions {
  query?: Query;
  headers?: Record<string, string>;
  ifVersion?: number;
  json?: unknown;
  parts?: Parts;
  bytes?: Buffer;
  /** The reply takes as long as the work does, so silence is no failure. */
  isSlow?: boolean;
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

function bodyOf({ json, parts, bytes }: RequestOptions): { type?: string; bytes?: Buffer } {
  if (parts) return encodeMultipart(parts);
  return json === undefined ? { bytes } : { type: 'application/json', bytes: Buffer.from(jsonText(json)) };
}

function searchOf(query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  return given
    .map(([name, value], index) => `${index ? '&' : '?'}${name}=${encodeURIComponent(String(value))}`)
    .join('');
}

/** The API over node:http, which loads faster than fetch and lets a reply take as long as it needs. */
export class Client {
  private readonly silenceMs = silenceLimitMs(process.env);
  private greeting?: Promise<void>;
  private isRecognised = false;

  constructor(
    readonly target: Target = findTarget(process.env),
    readonly credentials: Credentials = findCredentials(target, process.env),
  ) {}

  /** The same server and token, in another environment. */
  in(environment: string): Client {
    return new Client({ ...this.target, environment }, this.credentials);
  }

  /** Resolves at the reply's headers, whatever its status. The first request makes sure that this is Annal. */
  async open(method: string, path: string, call: RequestOptions = {}): Promise<IncomingMessage> {
    await (this.greeting ??= this.greet());
    return this.request(method, path, call);
  }

  /** The same without that check, for a reply that shows by itself who wrote it. */
  async request(
    method: string,
    path: string,
    call: RequestOptions,
    silenceMs = this.silenceMs,
  ): Promise<IncomingMessage> {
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
    const prefix = INSTALLATION_PATH.test(path) ? '' : environmentPath(this.target.environment);
    const whole = url.pathname.replace(/\/$/, '') + prefix + path + searchOf(call.query);
    return new Promise((resolve, reject) => {
      let response: IncomingMessage | undefined;
      const sent = request(url, { method, path: whole, headers, timeout: CONNECT_LIMIT_MS }, (begun) =>
        resolve((response = begun)),
      );
      // This limit takes the other's place once the socket is connected.
      sent.setTimeout(call.isSlow ? 0 : silenceMs);
      sent.on('timeout', () => {
        const waitedMs = sent.socket?.connecting ? CONNECT_LIMIT_MS : silenceMs;
        (response ?? sent).destroy(silentServer(this.target, waitedMs));
      });
      sent.on('error', (error) => reject(unreachable(this.target, error))).end(bytes);
    });
  }

  async read(response: IncomingMessage): Promise<Reply> {
    const chunks = await response
      .toArray()
      .catch((error: unknown) => Promise.reject(unreachable(this.target, error)));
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
      throw unreachable(this.target, error);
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
    if (reply.status < 300 && this.isFromAnnal(reply)) return reply;
    throw this.refusalIn(reply) ?? this.foreign(reply);
  }

  /** The API's error, if that is what the reply holds. */
  refusalIn(reply: Reply): ApiError | undefined {
    const { status, bytes } = reply;
    const body = status >= 400 && this.isFromAnnal(reply) && jsonIn(bytes);
    if (!isObject(body) || !body.error || typeof body.code !== 'string' || typeof body.message !== 'string')
      return undefined;
    const error = new ApiError(status, { ...body, code: body.code, message: body.message });
    if (status === 401) error.hint = this.credentials.ifRefused;
    return error;
  }

  foreign({ status, headers }: Reply): CliError {
    return foreignReply(this.target, status, headers);
  }

  /** Some other servers send these headers too, which is why the greeting comes first. */
  private isFromAnnal({ headers }: Reply): boolean {
    return this.isRecognised || ('x-request-id' in headers && 'x-content-type-options' in headers);
  }

  /** Asks who the caller is, which is quick, before a secret or a change goes to whatever listens there. */
  private async greet(): Promise<void> {
    const reply = await this.read(await this.request('GET', '/whoami/v1', {}, this.silenceMs / 2));
    // A proxy may let only some routes through, so after a refusal the command's own reply decides.
    if (this.refusalIn(reply) || reply.status === 403 || reply.status === 404) return;
    const caller = jsonIn(reply.bytes);
    if (!isObject(caller) || typeof caller.subject !== 'string' || !Array.isArray(caller.rights))
      throw this.foreign(reply);
    this.isRecognised = true;
  }
}
