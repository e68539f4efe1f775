import type { IncomingHttpHeaders } from 'node:http';
import type { Cors } from '#features/functions/domain';
import { type GuestReply, headerPairs } from './exchange';

/** Also how long a browser may go on sending requests from an origin that has been removed. */
const PREFLIGHT_SECONDS = 600;
const ALWAYS_EXPOSED = ['x-invocation-id', 'x-function-version', 'x-request-id', 'retry-after'];

export function allowsOrigin({ origins }: Cors, origin: string | undefined): boolean {
  return origins[0] === '*' || (origin !== undefined && origins.includes(origin));
}

export function isPreflight(method: string | undefined, headers: IncomingHttpHeaders): boolean {
  return method === 'OPTIONS' && !!headers.origin && !!headers['access-control-request-method'];
}

/** Only an origin that is named may read the answer to a request with cookies. */
function originHeaders(cors: Cors, origin = ''): string[] {
  if (cors.origins[0] === '*') return ['access-control-allow-origin', '*'];
  if (!allowsOrigin(cors, origin)) return ['vary', 'Origin'];
  return [
    'vary',
    'Origin',
    'access-control-allow-origin',
    origin,
    'access-control-allow-credentials',
    'true',
  ];
}

/** An allowed origin may use any method and header. They are named, since `*` counts for nothing with cookies. */
export function preflightReply(cors: Cors, request: IncomingHttpHeaders): GuestReply {
  const headers = originHeaders(cors, request.origin);
  if (allowsOrigin(cors, request.origin)) {
    const { 'access-control-request-method': method = '', 'access-control-request-headers': names } = request;
    headers.push('access-control-allow-methods', method, 'access-control-max-age', String(PREFLIGHT_SECONDS));
    if (names) headers.push('access-control-allow-headers', names);
  }
  headers.push('vary', 'Access-Control-Request-Method, Access-Control-Request-Headers');
  return { status: 204, headers, body: Buffer.alloc(0) };
}

/** A reply's own headers with Annal's CORS headers in place of the guest's, since a browser refuses two. */
export function withCors(cors: Cors, origin: string | undefined, own: string[]): string[] {
  const kept = headerPairs(own).filter(([name]) => !name.startsWith('access-control-'));
  const headers = [...kept.flat(), ...originHeaders(cors, origin)];
  if (!allowsOrigin(cors, origin)) return headers;
  const exposed = new Set([...ALWAYS_EXPOSED, ...kept.map(([name]) => name)]);
  exposed.delete('set-cookie');
  return [...headers, 'access-control-expose-headers', [...exposed].join(', ')];
}
