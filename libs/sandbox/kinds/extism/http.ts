import { halt, type Host } from '../../host/host';
import { type HttpRequest, type HttpResponse, MAX_HTTP_BODY_BYTES } from '../../outbound/exchange';

const MAX_DESCRIPTION_BYTES = 64 * 1024;

/** Makes the request that a plug-in has described in JSON. Anything but a response ends the call. */
export function request(host: Host, description: Buffer, body: Buffer): HttpResponse {
  if (description.length > MAX_DESCRIPTION_BYTES) {
    throw invalid(`its URL and headers are over the limit of ${MAX_DESCRIPTION_BYTES} bytes`);
  }
  if (body.length > MAX_HTTP_BODY_BYTES) {
    throw invalid(`its body is over the limit of ${MAX_HTTP_BODY_BYTES} bytes`);
  }
  const head = parse(description.toString());
  const answer = host.http({ ...head, body: new Uint8Array(body) });
  if ('error' in answer) {
    throw halt('HOST_FUNCTION_ERROR', `The request ${head.method} ${head.url} failed: ${answer.error}.`);
  }
  return answer;
}

function parse(text: string): Omit<HttpRequest, 'body'> {
  let value: Record<string, unknown> | null;
  try {
    value = JSON.parse(text) as typeof value;
  } catch {
    throw invalid('it is not JSON');
  }
  const url = value?.url;
  const method = value?.method ?? 'GET';
  const headers = value?.headers ?? {};
  if (typeof url !== 'string') throw invalid('"url" must be a string');
  if (typeof method !== 'string' || !/^[a-z-]{0,32}$/i.test(method)) throw invalid('"method" must be a word');
  if (
    typeof headers !== 'object' ||
    Array.isArray(headers) ||
    Object.values(headers).some((header) => typeof header !== 'string')
  ) {
    throw invalid('"headers" must be an object of strings');
  }
  return { url, method: method.toUpperCase() || 'GET', headers: headers as Record<string, string> };
}

function invalid(cause: string): Error {
  return halt('HOST_FUNCTION_ERROR', `The function made an invalid HTTP request: ${cause}.`);
}
