// Requests and responses, as WASI 0.2 and 0.3 both have them.
import type { RequestHead } from '../../../domain/handler-abi';
import { REQUEST_HEAD_VARIABLE } from '../../../types';
import { err, ok, type Variant } from '../abi/types';
import type { BytePipe } from '../call/pipes';
import type { Session } from '../call/session';
import { ERROR_CODE } from './http-errors';
import { Fields, TOKEN } from './http-fields';
import type { Body } from './interface';

const METHODS = ['get', 'head', 'post', 'put', 'delete', 'connect', 'options', 'trace', 'patch'];
const MAX_PART_LENGTH = 64 * 1024;
/** What each part of a request may hold. None lets one part of the URL pass for another. */
const SYNTAX = {
  method: TOKEN,
  scheme: /^[a-z][a-z\d+.-]*$/i,
  authority: /^[^\0- \x7f/\\?#]+$/,
  path: /^[^\0- \x7f]*$/,
};
const TIMEOUTS = ['connect', 'first-byte', 'between-bytes'] as const;

export const HTTP_TYPES = {
  Method: `variant{${METHODS.join(', ')}, other: string}`,
  Scheme: 'variant{HTTP, HTTPS, other: string}',
  ErrorCode: ERROR_CODE,
  Trailers: `result<option<own<fields>>, ${ERROR_CODE}>`,
};

export interface Message {
  headers: Fields;
  /** Absent if it has none, or none yet. */
  body?: BytePipe;
  isBodyTaken?: boolean;
}

export interface Request extends Message, Partial<Record<keyof typeof SYNTAX, string>> {
  options?: Timeouts;
}

export interface Response extends Message {
  status: number;
}

/** In nanoseconds. */
export type Timeouts = Partial<Record<(typeof TIMEOUTS)[number], bigint>>;

export function incomingRequest({ call, hold, input }: Session): Request {
  const head = call.variables.get(REQUEST_HEAD_VARIABLE);
  const [, method, url, headers] = head
    ? (JSON.parse(head) as RequestHead)
    : ['', 'POST', 'http://localhost/', {}];
  const [, scheme, authority, path] = /^(\w+):\/\/([^/]*)(.*)$/s.exec(url) ?? [];
  return {
    method,
    scheme,
    authority,
    path,
    headers: Fields.received(hold, Object.entries(headers)),
    body: input,
  };
}

function setPart(
  { hold }: Session,
  request: Request,
  part: keyof typeof SYNTAX,
  text: string | undefined,
): Variant {
  if (text !== undefined && (text.length > MAX_PART_LENGTH || !SYNTAX[part].test(text))) return err();
  hold(2 * ((text?.length ?? 0) - (request[part]?.length ?? 0)));
  request[part] = text;
  return ok();
}

const textOf = ({ tag, value }: Variant<string>): string => value ?? tag;

function methodOf({ method = 'GET' }: Request): Variant {
  const tag = METHODS.find((known) => known.toUpperCase() === method);
  return tag ? { tag } : { tag: 'other', value: method };
}

function schemeOf({ scheme }: Request): Variant | undefined {
  if (scheme === undefined) return undefined;
  return /^https?$/i.test(scheme) ? { tag: scheme.toUpperCase() } : { tag: 'other', value: scheme };
}

/** `prefix` is the resource's name, a dot, and in 0.3 `get-`. */
export function headersGetter(prefix: string): Record<string, Body> {
  return { [`${prefix}headers(self) -> own<fields>`]: (_session, self: Message) => self.headers.copy(false) };
}

export function requestGetters(prefix: string): Record<string, Body> {
  return {
    ...headersGetter(prefix),
    [`${prefix}method(self) -> Method`]: (_session, self: Request) => methodOf(self),
    [`${prefix}scheme(self) -> option<Scheme>`]: (_session, self: Request) => schemeOf(self),
    [`${prefix}authority(self) -> option<string>`]: (_session, self: Request) => self.authority,
    [`${prefix}path-with-query(self) -> option<string>`]: (_session, self: Request) => self.path,
  };
}

export function requestSetters(resource: string): Record<string, Body> {
  return {
    [`${resource}.set-method(self, Method) -> result<_, _>`]: (
      session,
      self: Request,
      method: Variant<string>,
    ) => setPart(session, self, 'method', method.value ?? method.tag.toUpperCase()),
    [`${resource}.set-scheme(self, option<Scheme>) -> result<_, _>`]: (
      session,
      self: Request,
      scheme?: Variant<string>,
    ) => setPart(session, self, 'scheme', scheme && textOf(scheme)),
    [`${resource}.set-authority(self, option<string>) -> result<_, _>`]: (
      session,
      self: Request,
      text?: string,
    ) => setPart(session, self, 'authority', text),
    [`${resource}.set-path-with-query(self, option<string>) -> result<_, _>`]: (
      session,
      self: Request,
      text?: string,
    ) => setPart(session, self, 'path', text),
  };
}

export function statusAccessors(resource: string, getter: string): Record<string, Body> {
  return {
    [`${resource}.${getter}(self) -> u16`]: (_session, self: Response) => self.status,
    [`${resource}.set-status-code(self, u16) -> result<_, _>`](_session, self: Response, status: number) {
      if (status < 100 || status > 999) return err();
      self.status = status;
      return ok();
    },
  };
}

/** `get` is what a getter's name begins with. */
export function requestOptions(get: string): Record<string, Body> {
  const bodies: Record<string, Body> = {
    'request-options.constructor() -> own<request-options>': () => ({}),
  };
  for (const name of TIMEOUTS) {
    bodies[`request-options.${get}${name}-timeout(self) -> option<u64>`] = (_session, self: Timeouts) =>
      self[name];
    bodies[`request-options.set-${name}-timeout(self, option<u64>) -> result<_, OptionsError>`] = (
      _session,
      self: Timeouts,
      duration?: bigint,
    ) => {
      self[name] = duration;
      return ok();
    };
  }
  return bodies;
}
