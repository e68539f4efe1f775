import { isUtf8 } from 'node:buffer';
import { isObject, type Json, type JsonObject } from '#base/json';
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
} from './exchange';

/** More than HTTP clients take. Each header is work for the thread that sends it. */
const MAX_HEADER_BYTES = 256 * 1024;
/** A colon, a space and a line end. */
const HEADER_OVERHEAD = 4;

/** A repeated parameter's values are joined by commas. */
function parametersOf(query: string): Record<string, string> {
  const parameters = new Map<string, string>();
  for (const [name, value] of new URLSearchParams(query)) {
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

function parseObject(output: Buffer): JsonObject {
  try {
    const value = JSON.parse(output.toString()) as Json;
    if (isObject(value) && ('body' in value || 'statusCode' in value)) return value;
  } catch {
    // Reported below, with the shape that is wanted.
  }
  throw new MalformedOutputError('it must be a JSON object with body, and optionally statusCode and headers');
}

function headersOf(given: Json | undefined): string[] {
  if (!isObject(given ?? {})) throw new MalformedOutputError('its headers must be an object');
  const headers: string[] = [];
  let bytes = 0;
  for (const [name, values] of Object.entries((given ?? {}) as JsonObject)) {
    for (const value of Array.isArray(values) ? values : [values]) {
      if (typeof value === 'object')
        throw new MalformedOutputError('its headers must be strings or lists of strings');
      bytes += name.length + Buffer.byteLength(String(value)) + HEADER_OVERHEAD;
      if (bytes > MAX_HEADER_BYTES) throw new MalformedOutputError('its headers may be at most 256 KiB');
      addReplyHeader(headers, name, String(value));
    }
  }
  return headers;
}

function encode(body: Json): Buffer {
  try {
    return Buffer.from(JSON.stringify(body));
  } catch {
    throw new MalformedOutputError('its body is nested too deeply');
  }
}

export function parseJsonReply(output: Buffer): GuestReply {
  const { statusCode, headers: given, body = '', is_base64 } = parseObject(output);
  const [status, headers] = [checkedStatus(statusCode ?? 200), headersOf(given)];
  if (typeof body !== 'string') {
    if (!hasHeader(headers, 'content-type')) headers.push('content-type', 'application/json');
    return { status, headers, body: encode(body) };
  }
  if (is_base64 === true && /[^\w+/=\s-]/.test(body))
    throw new MalformedOutputError('its body is not base64');
  return { status, headers, body: Buffer.from(body, is_base64 === true ? 'base64' : 'utf8') };
}
