import { halt } from '../host/host';
import type { HttpRequest } from '../outbound/exchange';

const MAX_HEAD_BYTES = 64 * 1024;

/** Reads a guest's description of a request, which is JSON. */
export function parseRequest(head: Uint8Array): Omit<HttpRequest, 'body'> {
  if (head.length > MAX_HEAD_BYTES)
    throw invalidRequest(`its URL and headers are over the limit of ${MAX_HEAD_BYTES} bytes`);
  let value: Record<string, unknown> | null;
  try {
    value = JSON.parse(Buffer.from(head).toString()) as typeof value;
  } catch {
    throw invalidRequest('it is not JSON');
  }
  const url = value?.url;
  const method = value?.method ?? 'GET';
  const headers = value?.headers ?? {};
  if (typeof url !== 'string') throw invalidRequest('"url" must be a string');
  if (typeof method !== 'string' || !/^[a-z-]{0,32}$/i.test(method))
    throw invalidRequest('"method" must be a word');
  if (
    typeof headers !== 'object' ||
    Array.isArray(headers) ||
    Object.values(headers).some((header) => typeof header !== 'string')
  ) {
    throw invalidRequest('"headers" must be an object of strings');
  }
  const request = { url, method: method.toUpperCase() || 'GET', headers: headers as Record<string, string> };
  return value?.stopsAtRedirect === true ? { ...request, stopsAtRedirect: true } : request;
}

export function invalidRequest(cause: string): Error {
  return halt('HOST_FUNCTION_ERROR', `The function made an invalid HTTP request: ${cause}.`);
}
