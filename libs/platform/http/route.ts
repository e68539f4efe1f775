import type { z } from 'zod';
import type { ErrorCode } from '#base/errors';
import type { Places } from '#base/json';
import type { Right } from '#platform/access';
import type { Settings } from '#platform/settings';

export const ROUTE = Symbol('route');

export interface SizeLimit {
  bytes: number;
  /** The limit as the 413 names it, such as "A binary may be at most 10 MiB". */
  message: string;
  /** For a body that holds JSON of any shape: the most that it may be without spaces or needless escapes. */
  compactBytes?: number;
}

export interface FormLimits extends SizeLimit {
  /** Throws if a part is too large. */
  checkParts(parts: Partial<Record<string, Buffer>>): void;
}

/** A reply's JSON schema, other media types, or null for no body. */
export type ReplyShape = z.ZodType | { mediaTypes: string[]; json?: z.ZodType } | null;

/** One description of an endpoint, from which come its routing, access check, validation and OpenAPI entry. */
export interface Route {
  /** The OpenAPI operation id. */
  id: string;
  tag: string;
  summary: string;
  /** For the OpenAPI description, after the right that it needs. */
  notes?: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** With parameters in braces. */
  path: string;
  /** The path's last parameter, if it may be of any length and hold slashes. */
  restParam?: string;
  /** `token` asks for a valid token and no right. */
  access: Right | 'public' | 'token';
  /**
   * Unless this is set, the route works in one environment, and is also served under `/env/{environment}`. An
   * `installation` route is refused to a token that is limited to some environments. A `caller` route takes any
   * token, and its handler must show nothing that is beyond that token's limit.
   */
  scope?: 'installation' | 'caller';
  /** A request with this header and no token is let through with no caller, for the handler to check its signature. */
  signatureHeader?: string;
  params?: z.ZodObject;
  query?: z.ZodObject;
  /** Request headers that the handler reads itself, with what each means. */
  headers?: Record<string, string>;
  ifMatch?: 'optional' | 'required';
  json?: z.ZodType;
  /** Where the JSON holds a user's own values, which reach the schema as `ExactJson`. */
  exact?: Places;
  /** Where a number in the JSON stands for text, and reaches the schema as the string of its digits. */
  numbersAsText?: Places;
  /** Each part reaches its schema as bytes. */
  multipart?: z.ZodObject;
  /** The handler gets the body's bytes. Unless they are `json`, a Content-Encoding is left on them. */
  rawBody?: true;
  /** The default is 1 MiB. */
  limit?: SizeLimit;
  /** In its place, where that depends on a setting. */
  formLimits?: (settings: Settings) => FormLimits;
  /** For a reply that may be large, such as "a page of entities". Making it waits for room in the memory budget. */
  makes?: string;
  replies: Record<number, ReplyShape>;
  /** The reply to `?dry_run=true`. It stays out of `replies`, so that generated clients keep one type for a write. */
  dryRun?: z.ZodType;
  /** Besides those that follow from the rest of this description. */
  errors?: ErrorCode[];
}

export function route<const R extends Route>(description: R): R {
  return description;
}

export const ENVIRONMENT_PREFIX = '/env/{environment}';

/** Each path at which the route is served. */
export function pathsOf({ path, scope }: Route): string[] {
  return scope ? [path] : [path, ENVIRONMENT_PREFIX + path];
}
