import { isUtf8 } from 'node:buffer';
import {
  holdsFragileNumber,
  isObject,
  type Json,
  type JsonObject,
  minify,
  type Places,
  quoteNumbersAt,
  textAt,
} from '#base/json';
import { defineTask } from '#base/threads';
import {
  addReplyHeader,
  asBuffer,
  checkedStatus,
  decodePath,
  type GuestReply,
  type GuestRequest,
  hasHeader,
  MalformedOutputError,
  noteIgnored,
} from './exchange';

/** More than HTTP clients take. Each header is work for the thread that sends it. */
const MAX_HEADER_BYTES = 256 * 1024;
/** A colon, a space and a line end. */
const HEADER_OVERHEAD = 4;

const BASE64_FLAGS = ['is_base64', 'isBase64Encoded'];
const KEYS = new Set(['statusCode', 'headers', 'body', ...BASE64_FLAGS]);
const HEADER_VALUES: Places[] = [{ headers: { '*': true } }, { headers: { '*': { '*': true } } }];

/** Escapes that are not UTF-8 are passed on as they came, where URLSearchParams would lose them. */
function decodeParameter(text: string): string {
  return text.replaceAll('+', ' ').replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    return isUtf8(bytes) ? bytes.toString() : escapes;
  });
}

/** A repeated parameter's values are joined by commas. */
function parametersOf(query: string): Record<string, string> {
  const parameters = new Map<string, string>();
  for (const pair of query.split('&')) {
    if (pair === '') continue;
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const [name, value] = [decodeParameter(pair.slice(0, equals)), decodeParameter(pair.slice(equals + 1))];
    parameters.set(name, parameters.has(name) ? `${parameters.get(name)},${value}` : value);
  }
  return Object.fromEntries(parameters);
}

export function jsonInput(request: GuestRequest, env: Readonly<Record<string, string>>): Buffer {
  const body = asBuffer(request.body);
  return Buffer.from(
    JSON.stringify({
      trigger: request.trigger,
      method: request.method ?? 'POST',
      path: decodePath(request.subPath ?? '') || '/',
      query: parametersOf(request.query ?? ''),
      headers: request.headers,
      ...(isUtf8(body) ? { body: body.toString() } : { body: body.toString('base64'), is_base64: true }),
      env,
      user_id: request.userId,
      request_id: request.id,
      delivery_id: request.deliveryId,
    }),
  );
}

export const jsonInputTask = defineTask(__filename, jsonInput, 256 * 1024);

function parseObject(output: string): JsonObject {
  try {
    const value = JSON.parse(output) as Json;
    if (isObject(value) && ('body' in value || 'statusCode' in value)) return value;
  } catch {
    // Reported below, with the shape that is wanted.
  }
  throw new MalformedOutputError('it must be a JSON object with body, and optionally statusCode and headers');
}

/** Numbers become strings, with the digits that the guest printed. */
function headersIn(output: string, { headers }: JsonObject): JsonObject {
  if (headers === undefined || headers === null) return {};
  if (!isObject(headers)) throw new MalformedOutputError('its headers must be an object');
  const isText = (value: Json): boolean => typeof value === 'string';
  if (Object.values(headers).every((value) => (Array.isArray(value) ? value.every(isText) : isText(value))))
    return headers;
  return JSON.parse(
    textAt(HEADER_VALUES.reduce(quoteNumbersAt, output), { headers: true }) ?? '',
  ) as JsonObject;
}

function addHeaders(reply: GuestReply, headers: JsonObject): void {
  let size = 0;
  for (const [name, values] of Object.entries(headers)) {
    for (const value of Array.isArray(values) ? values : [values]) {
      if (typeof value === 'object')
        throw new MalformedOutputError('its headers must be strings or lists of strings');
      const bytes = Buffer.from(String(value));
      size += name.length + bytes.length + HEADER_OVERHEAD;
      if (size > MAX_HEADER_BYTES) throw new MalformedOutputError('its headers may be at most 256 KiB');
      addReplyHeader(reply, name, bytes.toString('latin1'));
    }
  }
}

function encodeValue(output: string, body: Json): Buffer {
  if (holdsFragileNumber(output)) return Buffer.from(minify(textAt(output, { body: true }) ?? ''));
  try {
    return Buffer.from(JSON.stringify(body));
  } catch {
    throw new MalformedOutputError('its body is nested too deeply');
  }
}

function encodeText(body: string, isBase64: boolean): Buffer {
  if (isBase64 && /[^\w+/=\s-]/.test(body)) throw new MalformedOutputError('its body is not base64');
  return Buffer.from(body, isBase64 ? 'base64' : 'utf8');
}

export function parseJsonReply(bytes: Buffer): GuestReply {
  const text = bytes.toString();
  const output = text.startsWith('\ufeff') ? text.slice(1) : text;
  const envelope = parseObject(output);
  const { statusCode, body = '' } = envelope;
  const isText = typeof body === 'string';
  const isBase64 = BASE64_FLAGS.some((flag) => envelope[flag] === true);
  const reply: GuestReply = {
    status: checkedStatus(statusCode ?? 200),
    headers: [],
    body: isText ? encodeText(body, isBase64) : encodeValue(output, body),
  };
  for (const key in envelope) if (!KEYS.has(key)) noteIgnored(reply, 'key', key);
  for (const flag of BASE64_FLAGS)
    if (envelope[flag] && !(isText && isBase64)) noteIgnored(reply, 'flag', flag);
  addHeaders(reply, headersIn(output, envelope));
  if (!isText && !hasHeader(reply.headers, 'content-type'))
    reply.headers.push('content-type', 'application/json');
  return reply;
}
