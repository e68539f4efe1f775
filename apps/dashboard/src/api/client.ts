import { currentEnvironment, DEFAULT_ENVIRONMENT } from '../state/environment';
import { Store } from '../state/store';
import { exactJsonOf } from './exact-json';
import type { ErrorBody, Page } from './types';

export type Query = Record<string, string | number | boolean | null | undefined>;

export interface RequestOptions {
  query?: Query;
  json?: unknown;
  body?: BodyInit;
  headers?: Record<string, string>;
  ifMatch?: number;
  signal?: AbortSignal;
  /** By default, the page's. */
  environment?: string;
}

/** The routes that belong to no environment. */
const INSTALLATION_PATH = /^\/(whoami|environments|keys)\//;

export const token = new Store<string | undefined>(undefined);

/** Why the gateway last refused the token. */
export const refusal = new Store<string | undefined>(undefined);

export class ApiError extends Error {
  constructor(
    message: string,
    readonly code: string,
    readonly body: object = {},
  ) {
    super(message);
  }
}

export function hasCode(error: unknown, code: string): error is ApiError {
  return error instanceof ApiError && error.code === code;
}

export function queryText(query: Query = {}): string {
  const pairs = Object.entries(query).filter(([, value]) => (value ?? '') !== '');
  const text = new URLSearchParams(pairs.map(([name, value]) => [name, String(value)])).toString();
  return text && `?${text}`;
}

/** A template tag that keeps each value inside its own segment of a path. */
export function path(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/** Resolves with any answer that the gateway gives, errors too. */
export async function send(method: string, to: string, options: RequestOptions = {}): Promise<Response> {
  const { query, json, body, headers, ifMatch, signal, environment = currentEnvironment() } = options;
  // A view may begin a read between the sign-out and its own removal.
  if (token.value === undefined) throw new ApiError('You are signed out.', 'UNAUTHORIZED');
  const prefix =
    environment === DEFAULT_ENVIRONMENT || INSTALLATION_PATH.test(to) ? '' : path`/env/${environment}`;
  try {
    return await fetch(`.${prefix}${to}${queryText(query)}`, {
      method,
      signal,
      cache: 'no-store',
      redirect: 'manual',
      body: json === undefined ? body : JSON.stringify(json),
      headers: {
        authorization: `Bearer ${token.value}`,
        ...(json !== undefined && { 'content-type': 'application/json' }),
        ...(ifMatch !== undefined && { 'if-match': `"${ifMatch}"` }),
        ...headers,
      },
    });
  } catch {
    throw new ApiError('The gateway cannot be reached. Check that it is running.', 'UNREACHABLE');
  }
}

/** Throws unless the answer is a success. */
export async function request(method: string, to: string, options?: RequestOptions): Promise<Response> {
  const sentToken = token.value;
  const response = await send(method, to, options);
  if (response.ok) return response;
  const body = await exactJsonOf<Partial<ErrorBody>>(response).catch((): Partial<ErrorBody> => ({}));
  const message = body.message ?? `The gateway answered with status ${response.status}.`;
  if (response.status === 401 && sentToken === token.value) refusal.set(message);
  throw new ApiError(message, body.code ?? 'UNKNOWN', body);
}

export async function call<Reply>(method: string, to: string, options?: RequestOptions): Promise<Reply> {
  return exactJsonOf(await request(method, to, options));
}

export function get<Reply>(to: string, query?: Query): Promise<Reply> {
  return call('GET', to, { query });
}

export async function getPage<Item>(
  to: string,
  things: string,
  query: Query,
  environment?: string,
): Promise<Page<Item>> {
  const reply = await call<Record<string, unknown>>('GET', to, { query, environment });
  return { items: reply[things] as Item[], next: reply.next_cursor as string | null };
}

export type PageReader<Item> = (cursor?: string) => Promise<Page<Item>>;

/** Joins the first `count` pages of a list. */
export async function readPages<Item>(read: PageReader<Item>, count = Infinity): Promise<Page<Item>> {
  let page = await read();
  const items = [...page.items];
  for (let done = 1; done < count && page.next !== null; done++) {
    page = await read(page.next);
    items.push(...page.items);
  }
  return { items, next: page.next };
}
