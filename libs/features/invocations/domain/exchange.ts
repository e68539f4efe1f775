import { isUtf8 } from 'node:buffer';
import { type IncomingHttpHeaders, validateHeaderName, validateHeaderValue } from 'node:http';
import type { TriggerKind } from '#features/functions/domain';
import type { Cause } from '#platform/access/domain';

/** One request to a function, before its I/O mode gives it a shape. All but `body` is plain JSON. */
export interface GuestRequest {
  /** The invocation's id. */
  id: string;
  trigger: TriggerKind;
  userId: string | null;
  /** The run whose call or write led to this one. */
  cause?: Cause;
  /** It queues apart from the function's other calls, which may be waiting for it. */
  lane?: number;
  deliveryId?: string;
  /** Set during a rollout, which counts only first attempts. */
  isRetry?: boolean;
  body: Uint8Array;
  /** From `guestHeaders`. A public function's synchronous call may also have Cookie and Authorization. */
  headers: Record<string, string>;
  /** The default is POST. */
  method?: string;
  /** What follows the function's name in the URL, still escaped. */
  subPath?: string;
  /** Without the question mark. */
  query?: string;
  remoteAddress?: string;
  /** Annal's address as the client knows it, when a proxy stands between them. */
  baseUrl?: string;
}

/** What a function's address is made of. */
export interface FunctionName {
  environment_id: string;
  name: string;
}

export interface Ignored {
  kind: 'key' | 'flag' | 'header';
  name: string;
}

export interface GuestReply {
  status: number;
  /** Lower-case names and values in turn. Each character of a value stands for one byte. */
  headers: string[];
  body: Buffer;
  /** The guest's own Content-Length, which counts only in a reply to HEAD that has no body. */
  declaredLength?: number;
  /** What the guest printed to no effect, for the call's log. */
  ignored?: Ignored[];
}

/** Output that does not have the form its I/O mode asks for. */
export class MalformedOutputError extends Error {}

// `Proxy` would become HTTP_PROXY, which many HTTP clients obey.
const WITHHELD = new Set(['authorization', 'cookie', 'proxy', 'proxy-authorization', 'proxy_authorization']);

/** The gateway frames the reply itself. Libraries set these unasked, so dropping them is worth no warning. */
const REPLACED = new Set([
  'connection',
  'content-length',
  'keep-alive',
  'transfer-encoding',
  'x-content-type-options',
]);

/** These act on the connection or on the whole origin, or are the gateway's own. */
const RESERVED = new Set([
  'alt-svc',
  'clear-site-data',
  'content-security-policy',
  'expect',
  'service-worker-allowed',
  'strict-transport-security',
  'te',
  'trailer',
  'upgrade',
  'x-function-version',
  'x-invocation-id',
]);

const MAX_IGNORED = 10;

/** Node reads header bytes as Latin-1, but senders nearly always mean UTF-8. */
export function headerText(value: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

/** The request headers that a guest, a delivery or a recording may hold. */
export function guestHeaders(headers: IncomingHttpHeaders): Record<string, string> {
  const visible: Record<string, string> = {};
  for (const name in headers) {
    // X_Real_IP and X-Real-IP give one variable, and a proxy vouches only for the second.
    const isImpostor = name.includes('_') && name.replaceAll('_', '-') in headers;
    if (!WITHHELD.has(name) && !isImpostor) visible[name] = headerText(String(headers[name]));
  }
  return visible;
}

/** A function's reply must never script the origin that the dashboard is served from. */
export const GUARD_HEADERS = ['content-security-policy', 'sandbox', 'x-content-type-options', 'nosniff'];

export function noteIgnored(reply: GuestReply, kind: Ignored['kind'], name: string): void {
  reply.ignored ??= [];
  if (reply.ignored.length < MAX_IGNORED) reply.ignored.push({ kind, name });
}

/** `bytes` has one character for each byte of the value. */
export function addReplyHeader(reply: GuestReply, givenName: string, bytes: string): void {
  try {
    validateHeaderName(givenName);
    validateHeaderValue(givenName, bytes);
  } catch {
    throw new MalformedOutputError('one of its headers has a character that HTTP does not allow');
  }
  const name = givenName.toLowerCase();
  if (RESERVED.has(name)) noteIgnored(reply, 'header', name);
  else if (!REPLACED.has(name)) reply.headers.push(name, bytes);
  else if (name === 'content-length' && /^\d{1,15}$/.test(bytes)) reply.declaredLength = Number(bytes);
}

export function contentLengthOf({ body, declaredLength }: GuestReply, method: string | undefined): number {
  return method === 'HEAD' && body.length === 0 ? (declaredLength ?? 0) : body.length;
}

export function checkedStatus(status: unknown): number {
  if (typeof status === 'number' && Number.isInteger(status) && status >= 200 && status <= 599) return status;
  throw new MalformedOutputError('its status is not a number from 200 to 599');
}

export function hasHeader(headers: string[], name: string): boolean {
  return headers.some((text, index) => index % 2 === 0 && text === name);
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A path whose escapes are broken is passed on as it came. */
export function decodePath(path: string): string {
  try {
    return path.includes('%00') ? path : decodeURIComponent(path);
  } catch {
    return path;
  }
}

export function headerPairs(headers: string[]): [string, string][] {
  return headers.flatMap((name, index): [string, string][] =>
    index % 2 === 0 ? [[name, headers[index + 1] ?? '']] : [],
  );
}
