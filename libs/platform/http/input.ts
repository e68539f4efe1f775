import type { IncomingMessage } from 'node:http';
import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import { z } from 'zod';
import { AnnalError, invalid } from '#base/errors';
import { validate } from '#base/validation';
import type { Caller } from '#platform/access';
import type { RouteRequest } from './body-interceptor';
import { isMultipart, parseMultipart } from './multipart';
import type { Route } from './route';
import { routeOf } from './route-guard';

type Parsed<R, Key extends string> =
  R extends Record<Key, infer Schema extends z.ZodType> ? z.output<Schema> : never;

/** What a handler of route R receives, already validated. */
export interface InputOf<R extends Route> {
  params: Parsed<R, 'params'>;
  query: Parsed<R, 'query'>;
  body: Parsed<R, 'json'> | Parsed<R, 'multipart'> | (R extends { rawBody: true } ? Buffer : never);
  caller: R['access'] extends 'public'
    ? undefined
    : Caller | (R extends { signatureHeader: string } ? undefined : never);
  /** It exists, and the caller may use it. */
  environment: R extends { scope: string } ? undefined : string;
  /** From If-Match. */
  expectedVersion: number | undefined;
  request: IncomingMessage;
}

/** A proxy that compresses a reply weakens its tag, or adds the encoding to it, as in `"5-gzip"`. */
const VERSION_TAG = /^(?:(?:W\/)?"(\d{1,15})(?:[-:;]+(?:gzip|br|zstd|deflate))*"(?:-gzip)?|(\d{1,15}))$/;
const NO_QUERY = z.strictObject({});

function expectedVersionOf(header: string | undefined, { ifMatch }: Route): number | undefined {
  if (!ifMatch) return undefined;
  if (header === undefined || header === '*') {
    if (ifMatch === 'optional') return undefined;
    throw new AnnalError('PRECONDITION_REQUIRED', 'Send the version that you last read, as in If-Match: "5"');
  }
  const [, quoted, bare] = VERSION_TAG.exec(header) ?? [];
  const version = quoted ?? bare;
  if (version === undefined) throw invalid('If-Match', 'must be a version, such as "5"');
  return Number(version);
}

async function bodyOf(request: RouteRequest, { json, multipart, rawBody }: Route): Promise<unknown> {
  const contentType = request.headers['content-type'];
  if (rawBody) return request.takeBody();
  if (multipart && isMultipart(contentType)) {
    const parts = await parseMultipart(await request.takeBody(), contentType);
    request.formLimits?.checkParts(parts);
    return validate(multipart, parts);
  }
  // Whatever type it claims, since `curl -d` calls JSON a form.
  if (json) return validate(json, await request.takeJson());
  if (multipart) throw invalid('body', 'must be multipart/form-data, as `curl -F` sends it');
  return undefined;
}

/** The router ignores a slash at the end of a path. */
export function hasTrailingSlash(url = ''): boolean {
  return /^[^?#]*\/([?#]|$)/.test(url);
}

function paramsOf({ params, url }: RouteRequest, { restParam }: Route): unknown {
  if (!restParam) return params;
  const { '*': rest = '', ...others } = params as Record<string, string>;
  return { ...others, [restParam]: hasTrailingSlash(url) ? `${rest}/` : rest };
}

/** Validates a request against its route, and gives its `InputOf`. */
export async function inputOf(route: Route, request: RouteRequest): Promise<object> {
  const input = {
    params: route.params && validate(route.params, paramsOf(request, route)),
    // A webhook's sender may add a query of its own.
    query:
      route.access === 'public' && !route.query
        ? undefined
        : validate(route.query ?? NO_QUERY, request.query),
    expectedVersion: expectedVersionOf(request.headers['if-match'], route),
    body: await bodyOf(request, route),
    caller: request.caller,
    environment: request.environment,
    request: request.raw,
  };
  if (route.makes) await request.admit(route.makes);
  return input;
}

/** Gives a `@Serve` method its `InputOf`. */
export const Input = createParamDecorator((_: unknown, context: ExecutionContext) =>
  inputOf(routeOf(context), context.switchToHttp().getRequest<RouteRequest>()),
);
